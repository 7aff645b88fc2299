package daemon_test

import (
	"os"
	"regexp"
	"testing"
)

func TestTheServiceMayOpenEachKindOfSocket(t *testing.T) {
	unit, err := os.ReadFile("../../configs/dra.service")
	if err != nil {
		t.Fatal(err)
	}
	for family, use := range map[string]string{
		"AF_UNIX": "the admin socket", "AF_INET": "IPv4", "AF_INET6": "IPv6", "AF_NETLINK": "finding the interface of a link-local address",
	} {
		if !regexp.MustCompile(`(?m)^RestrictAddressFamilies=.*\b` + family + `\b`).Match(unit) {
			t.Errorf("the unit lacks %s, for %s", family, use)
		}
	}
}
