package identity

import (
	"strings"
	"testing"
)

var written = map[string]string{
	" +49 30\u00a012\u202f3 ":       "tel:+4930123",
	"(+49) 30\u201312\u22123":       "tel:+4930123",
	"\u202a+49 [30] 123\u202c":      "tel:+4930123",
	"49.30.100":                     "tel:+4930100",
	"+49.30123":                     "tel:+4930123",
	"+49(30)1.00":                   "tel:+4930100",
	"msisdn: 26201000000001":        "tel:+26201000000001",
	"imsi:262 01-0000000001":        "imsi:262010000000001",
	"tel:4910..4919":                "tel:+4910..+4919",
	"+49 10 .. +49 10":              "tel:+4910..+4910",
	"tel:+4910..tel:+4919;x=y":      "tel:+4910..+4919",
	"IMSI:00100..00199":             "imsi:00100..00199",
	"+49 (30) *":                    "tel:+4930*",
	"tel:*":                         "tel:+*",
	"imsi:262-01*":                  "imsi:26201*",
	"SIPS:*@Corp.example;lr":        "sips:*@corp.example",
	"sip:%61!.*!%21@IMS.example;lr": "sip:a!.*!%21@ims.example",
	`sip:!A!%41[^@; ]\d?!@x`:        `sip:!A!%41[^@; ]\d?!@x`,
	"tel:49-30!(1|2).{3}!-9;x=y":    "tel:+4930!(1|2).{3}!9",
	`tel:!\+49[^;]*!`:               `tel:!\+49[^;]*!`,
}

var refused = map[string]string{
	"4,93012E+11":            "spreadsheet rounded",
	"tel:4.93012e11":         "spreadsheet rounded",
	"4,93012Е+11":            "spreadsheet rounded",
	"5E+10":                  "spreadsheet rounded",
	"msisdn:4930123.00":      "decimal",
	"+4930123.0":             "decimal",
	"4930123,0":              "decimal",
	"4 930 123.00":           "decimal",
	"imsi:262010000000001.0": "decimal",
	"-104":                   "minus",
	"262 01 0000000001":      "number or an IMSI",
	"+44 (0)20 7946 0000":    "(0)",
	"+4919..+4910":           "reversed",
	"+4910..+49199":          "same number of digits",
	"+4910...+4919":          "two dots",
	"+4910..":                "two dots",
	"+4910..imsi:4919":       "only a leading +",
	"+49*1":                  "end of a prefix",
	"*":                      "end of a prefix",
	"impi:*@ims.example":     "whole domain",
	"sip:*@":                 "no domain",
	"tel:+49!.*":             "two ! marks",
	"sip:a!!@x":              "two ! marks",
	"sip:a%00!.*!@x":         "zero byte",
	"sip:a![!@x":             "missing closing ]",
	"sip:!a)|(b!@x":          "bad regular expression",
	`sip:!\Qa!@x`:            "bad regular expression",
	"sip:![[=a=]]!@x":        "locale",
	"sip:!(abc){999}!@x":     "1000 steps",

	"sip:!" + strings.Repeat("a", MaxRegex+1) + "!@x": "256 bytes",
	"+" + strings.Repeat(" ", maxText) + "1":          "longer than",
}

func TestNumbersAndPatternsAsWritten(t *testing.T) {
	var id Identity
	for text, want := range written {
		_ = id.Parse("sip:001010000000007@" + home + ";user=phone") // its aliases must not linger
		if err := id.Parse(text); err != nil || forms(&id) != want {
			t.Errorf("%q: got %s, %v; want %s", text, forms(&id), err, want)
		}
	}
}

func TestAmbiguousOrDamagedTextIsRefused(t *testing.T) {
	for text, cause := range refused {
		if err := new(Identity).Parse(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %q", text, err, cause)
		}
	}
}

func TestWildcardAVPNeverNamesAnExactEntry(t *testing.T) {
	if new(Identity).SetWildcard([]byte("sip:carol@ims.example")) == nil {
		t.Error("an exact identity passed for a pattern")
	}
}

func TestReadingAllocatesNothing(t *testing.T) {
	var id Identity
	for text := range canonical {
		if testing.AllocsPerRun(5, func() { _ = id.Parse(text) }) > 0 {
			t.Errorf("Parse(%q) allocates", text)
		}
	}
	for _, cases := range []map[string]string{written, refused} {
		for text := range cases {
			value := []byte(text)
			if testing.AllocsPerRun(5, func() { _ = id.SetWildcard(value) }) > 0 {
				t.Errorf("SetWildcard(%q) allocates", text)
			}
		}
	}
}
