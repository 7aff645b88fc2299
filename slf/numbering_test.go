package slf_test

import (
	"errors"
	"strings"
	"testing"

	"dra/slf"
)

func numbered(t *testing.T, country, national, international string) *slf.Index {
	t.Helper()
	n, err := slf.NewNumbering(country, national, international)
	if err != nil {
		t.Fatal(err)
	}
	x := newIndex(t)
	x.SetNumbering(n)
	return x
}

func exported(t *testing.T, x *slf.Index) string {
	t.Helper()
	var b strings.Builder
	if err := x.Export(t.Context(), &b); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestChangesAreStoredInInternationalForm(t *testing.T) {
	uk, russia, italy := numbered(t, "44", "0", "00"), numbered(t, "7", "8", "810"), numbered(t, "39", "", "00")
	for _, c := range []struct {
		x             *slf.Index
		written, want string
	}{
		{uk, "07700 900123", "tel:+447700900123"},
		{uk, "00447700900123", "tel:+447700900123"},
		{uk, "447700900123", "tel:+447700900123"},
		{uk, "tel:00123456789012345", "tel:+123456789012345"},
		{uk, "+07700900123", "tel:+07700900123"},
		{uk, "tel:000123", "tel:+000123"},
		{uk, "07700900000..00447700900999", "tel:+447700900000..+447700900999"},
		{uk, "+0100..0199", "tel:+0100..+0199"},
		{uk, "07700*", "tel:+447700*"},
		{uk, "tel:0800!.*!", "tel:+44800!.*!"},
		{uk, "tel:+0800!.*!", "tel:+0800!.*!"},
		{uk, "imsi:001010000000001", "imsi:001010000000001"},
		{uk, "imsi:00101*", "imsi:00101*"},
		{uk, "sip:07700900123@ims.test", "sip:07700900123@ims.test"},
		{russia, "84951234567", "tel:+74951234567"},
		{russia, "8104930123", "tel:+4930123"},
		{italy, "0039 06 1234", "tel:+39061234"},
		{italy, "061234", "tel:+061234"},
		{newIndex(t), "07700900123", "tel:+07700900123"},
	} {
		want := "identity,pool\n" + c.want + ",west\n"
		for _, file := range []string{c.written + ",west", want} {
			if replace(t, c.x, file); exported(t, c.x) != want {
				t.Errorf("%q: got %q, want %q", file, exported(t, c.x), want)
			}
		}
		if s, err := c.x.Apply([]slf.Change{{Identity: c.written, Delete: true}}, pools); s.Removed != 1 {
			t.Errorf("deleting %s: %+v, %v", c.written, s, err)
		}
	}
}

func TestBadNumbersGiveTheLineAndTheCause(t *testing.T) {
	x := numbered(t, "44", "0", "00")
	for written, cause := range map[string]string{
		"001010000000001":        "could be a number or an IMSI",
		"tel:012345678901234":    "more than 15 digits",
		"tel:001234567890123456": "more than 15 digits",
		"00":                     "no digits",
		"0100..00100":            "same number of digits",
		"+4420,east":             "4420",
	} {
		_, err := x.Import(t.Context(), strings.NewReader("020,west\n"+written+",west"), slf.ImportOptions{Name: "a.csv", Pools: pools})
		if !errors.Is(err, slf.ErrInvalid) || !strings.Contains(err.Error(), "a.csv:2: ") || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %s", written, err, cause)
		}
	}
}

func TestRequestsAreTriedAsTheyStandAndThenAsDialled(t *testing.T) {
	x := numbered(t, "44", "0", "00")
	resolves(t, x, "+447700900123,west +123456789012345,east tel:+44800!.*!,north imsi:001010000000001,north", []request{
		{slf.PublicIdentity, "tel:07700900123;phone-context=ims.test", "west"},
		{slf.PublicIdentity, "tel:00447700900123", "west"},
		{slf.PublicIdentity, "tel:00123456789012345", "east"},
		{slf.PublicIdentity, "tel:+07700900123", ""},
		{slf.PublicIdentity, "tel:07700900456", ""},
		{slf.PublicIdentity, "tel:0800123", "north"},
		{slf.PublicIdentity, "tel:001010000000001", "north"},
		{slf.PublicIdentity, "sip:07700900123@ims.test;user=phone", "west"},
		{slf.PublicIdentity, "sip:07700900123@" + home, "west"},
		{slf.PublicIdentity, "sip:07700900123@ims.test", ""},
		{slf.MSISDN, "\x70\x07\x90\x00\x21\xf3", "west"},
		{slf.E164, "07700900123", "west"},
		{slf.E164, "sip:07700900123@ims.test", "west"},
		{slf.WildcardedIdentity, "tel:0800!.*!", "north"},
		{slf.UserName, "07700900123", ""},
	})
	for entry, pool := range map[string]string{"+07700900123": "east", "tel:+077*": "east", "tel:+*": "west", "sip:*@ims.test": "west"} {
		resolves(t, x, "+447700900123,west "+entry+",east", []request{{slf.PublicIdentity, "sip:07700900123@ims.test;user=phone", pool}})
	}
	resolves(t, x, "tel:+*,east", []request{{slf.PublicIdentity, "tel:07700900123", "east"}})
	x.SetNumbering(nil)
	resolves(t, x, "+447700900123,west", []request{{slf.PublicIdentity, "tel:07700900123", ""}})
}

func TestLookupShowsTheFormThatMatched(t *testing.T) {
	x := numbered(t, "44", "0", "00")
	replace(t, x, "tel:+4477*,west\n+0201,east\nimsi:00101*,north")
	for written, want := range map[string]slf.Match{
		"07700 900123":        {Identity: "tel:+447700900123", Entry: "tel:+4477*", Pool: "west"},
		"00447700900123":      {Identity: "tel:+447700900123", Entry: "tel:+4477*", Pool: "west"},
		"077*":                {Identity: "tel:+4477*", Entry: "tel:+4477*", Pool: "west"},
		"0201":                {Identity: "tel:+0201", Entry: "tel:+0201", Pool: "east"},
		"0202":                {Identity: "tel:+44202"},
		"001010000000001":     {Identity: "imsi:001010000000001", Entry: "imsi:00101*", Pool: "north"},
		"tel:001010000000001": {Identity: "tel:001010000000001", Entry: "imsi:00101*", Pool: "north"},
	} {
		if got, err := x.Lookup(written); got != want || errors.Is(err, slf.ErrNotFound) != (want.Pool == "") {
			t.Errorf("%s: got %+v, %v; want %+v", written, got, err, want)
		}
	}
}

func TestFilterCoversEveryReading(t *testing.T) {
	x := numbered(t, "44", "0", "00")
	for _, c := range []struct {
		filter, value string
		want          bool
	}{
		{"07700900123", "tel:+447700900123", true},
		{"+447700900123", "tel:07700900123", true},
		{"07700*", "sip:00447700900123@" + home, true},
		{"07700900123", "tel:07700900124", false},
		{"imsi:001010000000001", "sip:001010000000001@ims.test", true},
		{"imsi:00101*", "tel:001010000000001", true},
		{"imsi:00101*", "tel:00101", false},
	} {
		f, err := x.NewFilter(c.filter)
		if err != nil || x.NewReader().Matches(f, slf.PublicIdentity, []byte(c.value)) != c.want {
			t.Errorf("%s and %s: want %v; %v", c.filter, c.value, c.want, err)
		}
	}
}

func TestNewNumberingNamesTheCause(t *testing.T) {
	for given, cause := range map[[3]string]string{
		{"44", "0x0", ""}:    "only digits",
		{"", "0", "00"}:      "country code has 1 to 3 digits",
		{"044", "0", "00"}:   "does not start with 0",
		{"44", "", "000000"}: "at most 5 digits",
		{"44", "", ""}:       "no prefix",
		{"44", "00", "0"}:    "swapped",
	} {
		if _, err := slf.NewNumbering(given[0], given[1], given[2]); !errors.Is(err, slf.ErrInvalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %s", given, err, cause)
		}
	}
}

// With its 00, a British number is as long as an IMSI.
func TestOurOwnNumbersAreNoIMSIs(t *testing.T) {
	const dialled = "00447700900123"
	x := numbered(t, "44", "0", "00")
	resolves(t, x, "imsi:*,east", []request{
		{slf.PublicIdentity, dialled, ""},
		{slf.PublicIdentity, "tel:" + dialled, ""},
		{slf.PublicIdentity, "sip:" + dialled + "@ims.test", ""},
		{slf.PublicIdentity, "tel:001010000000001", "east"},
	})
	for _, catchAll := range []string{"imsi:*", "sip:*@" + home} {
		resolves(t, x, catchAll+",east tel:+44*,west", []request{{slf.PublicIdentity, "sip:" + dialled + "@" + home, "west"}})
	}
	replace(t, x, "+"+dialled+",east\n+447700900123,west")
	if m, err := x.Lookup(dialled); m.Pool != "east" {
		t.Errorf("the digits as they stand: got %+v, %v", m, err)
	}
}

func TestATestIMSIIsNoNumberOfCountry1(t *testing.T) {
	resolves(t, numbered(t, "44", "0", "00"), "imsi:001010000000001,east tel:+1*,west", []request{
		{slf.PublicIdentity, "tel:001010000000001", "east"},
		{slf.PublicIdentity, "sip:001010000000001@ims.test;user=phone", "east"},
		{slf.PublicIdentity, "tel:001010000000002", ""},
		{slf.PublicIdentity, "tel:0012025550100", "west"},
	})
	x := numbered(t, "1", "", "00")
	resolves(t, x, "imsi:00101*,east", []request{{slf.PublicIdentity, "001010000000001", "east"}})
	if s, err := x.Apply([]slf.Change{{Identity: "001010000000001", Pool: "west"}}, pools); !errors.Is(err, slf.ErrInvalid) {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestAnotherCountrysNationalNumberIsNotOurs(t *testing.T) {
	x := numbered(t, "44", "0", "00")
	for number, pool := range map[string]string{
		"07700900123;phone-context=+49":        "",
		"07700900123;ext=1;Phone-Context=+4-9": "",
		"07700900123;phone-context=+44":        "west",
		"07700900123;phone-context=+44-20":     "west",
		"00447700900123;phone-context=+49":     "west",
	} {
		resolves(t, x, "+447700900123,west", []request{
			{slf.PublicIdentity, "tel:" + number, pool},
			{slf.PublicIdentity, "sip:" + number + "@ims.test;user=phone", pool},
		})
		if m, err := x.Lookup("tel:" + number); m.Pool != pool {
			t.Errorf("%s: got %+v, %v; want %q", number, m, err, pool)
		}
	}
}
