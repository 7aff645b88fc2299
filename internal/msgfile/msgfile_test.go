package msgfile

import (
	"encoding/hex"
	"os"
	"regexp"
	"strings"
	"testing"

	"dra/internal/dictionary"
	"dra/internal/wire"
)

var ends = Ends{OriginHost: "a.test", OriginRealm: "test", DestinationRealm: "far.test"}

func encode(t *testing.T, text string, ends Ends) wire.Message {
	t.Helper()
	r, err := Read("m.yaml", strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	m, err := r.Encode(ends)
	if err != nil || wire.Length(m) != len(m) {
		t.Fatalf("%x: %v", m, err)
	}
	return m
}

var sessionNumbers = regexp.MustCompile(`;\d+;\d+`)

// outline is a message as it is printed, on one line.
func outline(m wire.Message) string {
	return sessionNumbers.ReplaceAllString(strings.Join(strings.Fields(dictionary.Decode(m).String()), " "), ";N")
}

func TestWhatEveryRequestNeedsIsFilledIn(t *testing.T) {
	const names = "Origin-Host: a.test Origin-Realm: test Destination-Realm: far.test"
	for text, want := range map[string]string{
		"{app: Cx, command: lir}": "Location-Info-Request (302, Cx) [RP] Session-Id: a.test;N Vendor-Specific-Application-Id Vendor-Id: 10415 " +
			"Auth-Application-Id: 16777216 (Cx) Auth-Session-State: 1 (NO_STATE_MAINTAINED) " + names,
		"{app: 4, command: CCR}": "Credit-Control-Request (272, application 4) [RP] Session-Id: a.test;N Auth-Application-Id: 4 " + names,
		"{app: 3, command: ACR}": "Accounting-Request (271, application 3) [RP] Session-Id: a.test;N Acct-Application-Id: 3 " + names,
		"{app: 0, command: DWR}": "Device-Watchdog-Request (280, application 0) [R] Origin-Host: a.test Origin-Realm: test",
		"{app: 99, command: 7, User-Name: u, Session-Id: mine, Auth-Application-Id: 5}": "Command-7-Request (7, application 99) [RP] Session-Id: mine " +
			names + " User-Name: u Auth-Application-Id: 5",
		"{app: 99, command: 7, Session-Id: [], 258: [], Origin-Realm: [], Destination-Realm: [x, y], Destination-Host: h}": "Command-7-Request " +
			"(7, application 99) [RP] Origin-Host: a.test Destination-Realm: far.test Destination-Realm: y Destination-Host: h",
	} {
		if got := outline(encode(t, text, ends)); got != want {
			t.Errorf("%s\ngot  %s\nwant %s", text, got, want)
		}
	}
}

func TestValuesBecomeTheseBytes(t *testing.T) {
	for line, want := range map[string]string{
		"User-Name: 00101":                         "00000001 4000000d 3030313031 000000",
		"user-name: [a, true]":                     "00000001 40000009 61000000 00000001 4000000c 74727565",
		`User-Name: ""`:                            "00000001 40000008",
		"Visited-PLMN-Id: 310-260":                 "0000057f c000000f 000028af 130062 00",
		"10415:1032: eutran":                       "00000408 80000010 000028af 000003ec",
		"ULR-Flags: hex:01":                        "0000057d c000000d 000028af 01000000",
		"70000: 258":                               "00011170 0000000c 00000102",
		`70000: "258"`:                             "00011170 0000000b 32353800",
		"70000: !!str 258":                         "00011170 0000000b 32353800",
		"9:1: {70000: [&x {70001: a}, *x], 5: []}": "00000001 80000034 00000009" + strings.Repeat(" 00011170 00000014 00011171 00000009 61000000", 2),
		"Terminal-Information: {}":                 "00000579 c000000c 000028af",
	} {
		bare := "app: s6a\ncommand: ULR\nSession-Id: []\nAuth-Application-Id: []\nAuth-Session-State: []\n"
		if got := hex.EncodeToString(encode(t, bare+line, Ends{}).AVPs()); got != strings.ReplaceAll(want, " ", "") {
			t.Errorf("%s\ngot  %s\nwant %s", line, got, want)
		}
	}
}

func TestMistakesGiveTheLineAndTheFix(t *testing.T) {
	const head = "app: s6a\ncommand: ULR\n"
	bomb := head + "70000: &0 [" + strings.Repeat("a,", 99) + "a]\n70001: &1 [" + strings.Repeat("{70003: *0},", 99) + "a]\n70002: [" + strings.Repeat("{70003: *1},", 99) + "a]"
	for text, want := range map[string]string{
		"":                                      "1: the file is empty",
		"- app: s6a":                            "1: expected one request",
		"command: ULR":                          "1: the request has no app; add a line",
		"command: ULR\napplication: s6a":        `2: unknown key "application"; did you mean app?`,
		"app: s6a\ncomand: ULR":                 `2: unknown key "comand"; did you mean command?`,
		"app: s7\ncommand: ULR":                 `1: unknown application "s7"; write its id, or one of sh,`,
		"app: s6a\ncommand: Update-Locaton":     `2: unknown request "Update-Locaton"; did you mean Update-Location?`,
		"app: s6a\ncommand: [ULR]":              "2: command needs one name or number",
		head + "app: cx":                        "3: app is given twice",
		head + "Username: 1":                    `3: unknown AVP "Username"; did you mean User-Name?`,
		head + "avps:\n  User-Name: 1":          "3: remove this line",
		head + "User-Name: 1\n1: 2":             "4: 1 is given twice; to repeat an AVP",
		head + "User-Name: [[1]]":               "3: User-Name has a list inside a list",
		head + "User-Name:\n  IMEI: 1":          "3: User-Name is not a group",
		head + "Terminal-Information:\nIMEI: 1": "3: Terminal-Information has no value; indent",
		head + "Terminal-Information/IMEI: 1":   "3: write a group as Terminal-Information: {IMEI: VALUE}",
		head + "AMBR:\n  RAT-Type: EUTRANN":     `4: RAT-Type: unknown value "EUTRANN"; did you mean EUTRAN?`,
		head + "ULR-Flags:\n- 1\n- x":           `5: ULR-Flags: "x" is not a whole number`,
		head + "70000: 001010000000001":         "3: 70000: 001010000000001 is not a plain 32-bit number; put quotes",
		head + "AMBR:\n\tIMEI: 1":               "4: found character that cannot start any token; indent with spaces",
		head + "70000: &a {70000: *a}":          "3: groups nest more than 16 deep",
		bomb:                                    "4: the request grows too large",
		strings.Repeat("#", maxSize+1):          " larger than 512 KiB",
	} {
		if _, err := Read("m.yaml", strings.NewReader(text)); err == nil || !strings.HasPrefix(err.Error(), "m.yaml:"+want) {
			t.Errorf("%.80q\ngot  %v\nwant %s", text, err, want)
		}
	}
}

func TestTheExamplesLoad(t *testing.T) {
	for path, want := range map[string]string{
		"../../configs/request.yaml": "Origin-Host: mme1.ims.test User-Name: 001010000000001 Visited-PLMN-Id: 0x00f110 (001-01) RAT-Type: 1004 (EUTRAN)",
		"../../docs/lab.md":          "Subscription-Id Subscription-Id-Type: 1 (END_USER_IMSI) Subscription-Id-Data: 001010000000001 Subscription-Id ",
	} {
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		text := string(content)
		if _, block, found := strings.Cut(text, "```yaml\n"); found {
			text, _, _ = strings.Cut(block, "```")
		}
		for _, saved := range []string{text, "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n")} {
			if got := outline(encode(t, saved, Ends{})); !strings.Contains(got, want) {
				t.Errorf("%s gave %s", path, got)
			}
		}
	}
}
