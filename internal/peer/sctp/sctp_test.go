package sctp_test

import (
	"errors"
	"net/netip"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"dra/internal/peer/sctp"
	"dra/internal/peer/sctp/sctptest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestAddrString(t *testing.T) {
	a := sctp.Addr{IPs: []netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1")}, Port: 3868}
	equal(t, "address", a.String(), "192.0.2.1,[2001:db8::1]:3868")
}

func TestSenselessHostsAreRefused(t *testing.T) {
	for want, hosts := range map[string][]string{"no host": nil, "not both": {"", "127.0.0.1"}} {
		if _, err := sctp.Listen(hosts, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("listening on %q: got %v, want %q", hosts, err, want)
		}
	}
}

func TestWithoutSCTPTheErrorSaysWhatToDo(t *testing.T) {
	l, listening := sctp.Listen([]string{"127.0.0.1", "127.0.0.2"}, 0)
	if listening == nil {
		l.Close()
		t.Skip("this kernel has SCTP; .ci/sctp runs the test before it loads the module")
	}
	_, dialling := sctp.Dial(t.Context(), sctptest.IPs("127.0.0.1", "127.0.0.2"), 3868)
	remedy := "run the agent on Linux"
	if runtime.GOOS == "linux" {
		remedy = "modprobe sctp"
	}
	for _, err := range []error{listening, dialling} {
		if !errors.Is(err, sctp.ErrUnavailable) || !strings.Contains(err.Error(), remedy) {
			t.Errorf("got %v, want advice to %s", err, remedy)
		}
	}
}
