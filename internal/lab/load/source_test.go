package load

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"dra/internal/dictionary"
	"dra/internal/wire"
)

// everyIdentity lists what a small source asks for.
func everyIdentity(source Source) string {
	seen := map[string]bool{}
	for n := range uint64(100) {
		a, _ := wire.AVPs(source(nil, n)).Cut()
		text := string(a.Data())
		if a.ID() == wire.MSISDN {
			text, _ = dictionary.DecodeTBCD(a.Data())
		}
		seen[text] = true
	}
	return strings.Join(slices.Sorted(maps.Keys(seen)), " ")
}

func TestARangeIncludesBothEnds(t *testing.T) {
	for text, want := range map[string]string{
		"tel:+15559..+15561":  "tel:+15559 tel:+15560 tel:+15561",
		"sip:u009..10@3.test": "sip:u009@3.test sip:u010@3.test",
		"sip:u9..10@ims.test": "sip:u10@ims.test sip:u9@ims.test",
		"+1555..+1556":        "1555 1556",
	} {
		source, err := ParseRange(text)
		if err != nil {
			t.Fatal(err)
		}
		if got := everyIdentity(source); got != want {
			t.Errorf("%s gave %s, want %s", text, got, want)
		}
	}
	for _, text := range []string{"", "tel:+1555", "tel:+15551000..1999", "imsi:1..2", "1..2", "+1..+1234567890123456"} {
		if _, err := ParseRange(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestAListTakesWhatShCanAskFor(t *testing.T) {
	list, err := ReadList(strings.NewReader("\ufeffidentity,pool\r\n\"sip:a,b@ims.test\",east\n\n'+1555\n" +
		"imsi:001010000000001,east\ntel:+1555*,east\ntel:+10..+19,east\nsip:chat!.*!@ims.test,west\n"))
	if err != nil {
		t.Fatal(err)
	}
	if got := everyIdentity(list.Append); got != "1555 sip:a,b@ims.test" || list.Skipped != 4 {
		t.Errorf("got %s, and skipped %d", got, list.Skipped)
	}
}

func TestAListIsReadInUTF16AndRefusedWithOtherSeparators(t *testing.T) {
	if list, err := ReadList(strings.NewReader("\xff\xfe+\x001\x00\n\x00+\x002\x00")); err != nil || list.Len() != 2 {
		t.Errorf("UTF-16: %v", err)
	}
	for _, text := range []string{"sip:a@b\teast", "sip:a@b\rsip:c@d", "identity;pool\nsip:a@b;east"} {
		if _, err := ReadList(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), "line 1: separate columns") {
			t.Errorf("%q: %v", text, err)
		}
	}
}
