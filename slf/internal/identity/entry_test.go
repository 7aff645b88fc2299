package identity

import (
	"strings"
	"testing"
)

func TestEntryThatIsNotWhatWasMeantIsRefused(t *testing.T) {
	const second = "a second identity"
	for text, want := range map[string]string{
		"msisdn:15557001;15557002":      second,
		"+15557001; +1 (555) 7002":      second,
		"tel:+1555*;+1556*":             second,
		"tel:+10..+19;ext=4;tel:+20":    second,
		"tel:+1!.*!;+2":                 second,
		"tel:+1!.*!;+2!.*!":             second,
		"sip:p@ims.test;sip:q@ims.test": second,
		"sip:p@ims.test;lr;q@ims.test":  second,
		"sip:p@ims.test; TEL:+15557002": second,
		"sip:p@ims.test?x=y;15557002":   second,
		"sip:ims.test;sip:q@ims.test":   second,
		"sip:*@a.test;sip:*@b.test":     second,
		"sip:*@a.test;15557002":         second,
		"sip:a!.*!@x;sip:b!.*!@x":       second,
		"impi:p@ims.test;q@ims.test":    second,
		"sip:room-![0-9]+@ims.test":     "write sip:room-![0-9]+!@ims.test for a wildcard",
		"sip:room-[0-9]+!@ims.test":     "write sip:room-![0-9]+!@ims.test for a wildcard",
		"sip:room-!.*@ims.test":         "write sip:room-!.*!@ims.test for a wildcard",
		"sip:room-.*@ims.test":          "write sip:room-!.*!@ims.test for a wildcard",
		"sip:room-*@ims.test":           "write sip:room-!.*!@ims.test for a wildcard, or sip:room-%2A@ims.test",
		"sips:+1555*@ims.test":          "write sips:+1555!.*!@ims.test for a wildcard",
	} {
		if err := new(Identity).ParseEntry(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestOddButSoundEntriesReadBack(t *testing.T) {
	cases := map[string]string{
		"sip:a!b@ims.test":                 "sip:a!b@ims.test",
		"sip:*69@ims.test":                 "sip:*69@ims.test",
		"sip:room-%2a@ims.test":            "sip:room-%2A@ims.test",
		"sip:a%21.+b@ims.test":             "sip:a%21.+b@ims.test",
		"sip:a!%5B0%5D@ims.test":           "sip:a!%5B0%5D@ims.test",
		"sip:a%3Bsip:b@ims.test":           "sip:a%3Bsip:b@ims.test",
		"sip:a@ims.test;gr=urn:uuid:12;x1": "sip:a@ims.test",
		"tel:7001;phone-context=+1555":     "tel:+7001",
	}
	for _, more := range []map[string]string{canonical, written} {
		for text, forms := range more {
			if strings.Contains(forms, "!") {
				cases[text] = forms
			} else {
				cases[text], _, _ = strings.Cut(forms, " ")
			}
		}
	}
	var id Identity
	for text, want := range cases {
		for _, form := range []string{text, want} {
			if err := id.ParseEntry(form); err != nil || id.Key().String() != want {
				t.Errorf("%s: got %s, %v; want %s", form, id.Key(), err, want)
			}
		}
	}
}
