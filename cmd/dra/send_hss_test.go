package main

import (
	"bytes"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"dra/internal/dev/rig/tool"
	"dra/internal/dictionary"
	"dra/internal/lab/sh"
	"dra/internal/pcap"
	"dra/internal/wire"
)

func startLabHSS(t *testing.T) (address string) {
	t.Setenv("DRA_CONFIG", "")
	hss := startLabProcess(t, "lab", "hss", "--listen", "127.0.0.1:0")
	address = nextJSON[struct{ Address string }](t, hss).Address
	go func() { _, _ = hss.finish() }()
	return address
}

func writeRequest(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "request.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func readWire(conn net.Conn) wire.Message {
	m := make(wire.Message, wire.HeaderLength)
	if _, err := io.ReadFull(conn, m); err != nil {
		return nil
	}
	rest, _ := io.ReadAll(io.LimitReader(conn, int64(wire.Length(m)-len(m))))
	return append(m, rest...)
}

// overhear runs dra send against a peer that answers through respond. It returns the output, and
// the CER, the CEA, the request and its answer.
func overhear(t *testing.T, args string, respond func(wire.Message) wire.Message) (out string, heard []wire.Message, err error) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		for range 2 {
			if request := readWire(conn); request != nil {
				heard = append(heard, request, respond(request))
				_, _ = conn.Write(heard[len(heard)-1])
			}
		}
	}()
	out, err = startLabProcess(t, strings.Fields("send "+args+" --connect "+listener.Addr().String())...).finish()
	_ = listener.Close()
	if <-done; len(heard) != 4 {
		t.Fatalf("%s: %d messages: %v\n%s", args, len(heard), err, out)
	}
	return out, heard, err
}

// through answers as the node at an address does.
func through(t *testing.T, address string) func(wire.Message) wire.Message {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return func(m wire.Message) wire.Message {
		_, _ = conn.Write(m)
		return readWire(conn)
	}
}

func TestSendAsACSCFOrAnMME(t *testing.T) {
	address := startLabHSS(t)
	const unknown = "Experimental-Result-Code: 5001"
	for args, wants := range map[string][]string{
		"lir tel:+15550100 --originating":               {"Originating-Request: 0", "Origin-Host: cscf1.ims.test", "Server-Name: sip:scscf1.ims.test"},
		"uar sip:bob@ims.test;user=ip --emergency":      {"User-Name: bob@ims.test\n", "Visited-Network-Identifier: ims.test", "UAR-Flags: 1", "FIRST_REGISTRATION"},
		"uar sip:eve@ims.test:5060 --visited-network v": {"User-Name: eve@ims.test\n", "Visited-Network-Identifier: v\n", unknown},
		"air imsi:001010000000001 --vectors 2":          {"0x00f110 (001-01)", "Origin-Host: mme1.ims.test", "Item-Number: 2"},
		"air 310260000000001":                           {"0x130062 (310-260)", unknown},
		"ulr 001010000000002":                           {"RAT-Type: 1004", "ULR-Flags: 34", "MSISDN: 15550101"},
		"ulr 234150000000001 --plmn 999-70 --rat utran": {"0x99f907 (999-70)", "RAT-Type: 1000", unknown},
	} {
		out, heard, err := overhear(t, args+" -v", through(t, address))
		if (err != nil) != slices.Contains(wants, unknown) {
			t.Errorf("%s: %v", args, err)
		}
		for _, want := range wants {
			if !strings.Contains(out, want) {
				t.Errorf("%s: no %q in\n%s", args, want, out)
			}
		}
		cer, request := dictionary.Decode(heard[0]), dictionary.Decode(heard[2])
		if offer := cer.String(); strings.Count(offer, "Auth-Application-Id") != 1 || !strings.Contains(offer, dictionary.ApplicationName(request.Application)) {
			t.Errorf("%s offers %s", args, offer)
		}
		grammar, err := dictionary.Parser().FindCommand(request.Application, request.Code)
		if err != nil {
			t.Fatal(err)
		}
		for _, rule := range grammar.Request.Rule {
			if rule.Required && !slices.ContainsFunc(request.AVPs, func(a dictionary.AVP) bool { return a.Name == rule.AVP }) {
				t.Errorf("%s has no %s", args, rule.AVP)
			}
		}
	}
}

func TestWiresharkReadsCxAndS6a(t *testing.T) {
	tshark := exec.Command(tool.Path(t, "tshark"), "-n", "-r", "-", "-Y", "diameter.applicationId != 0 or _ws.expert", "-T", "fields", "-E", "separator=|")
	for field := range strings.FieldsSeq("diameter.cmd.code e212.mcc diameter.Server-Name diameter.Service-Selection diameter.Item-Number _ws.expert.message") {
		tshark.Args = append(tshark.Args, "-e", field)
	}
	var capture bytes.Buffer
	writer, err := pcap.NewWriter(&capture)
	if err != nil {
		t.Fatal(err)
	}
	address, end := startLabHSS(t), netip.MustParseAddrPort("192.0.2.1:3868")
	for _, args := range []string{"uar sip:alice@ims.test --emergency", "lir sip:alice@ims.test --originating", "air 001010000000001 --plmn 310-260", "ulr 001010000000001 --plmn 234-15"} {
		_, heard, _ := overhear(t, args, through(t, address))
		for _, m := range heard {
			if err := writer.WriteMessage(time.Now(), end, end, m); err != nil {
				t.Fatal(err)
			}
		}
	}
	tshark.Stdin, tshark.Env = &capture, append(os.Environ(), "WIRESHARK_CONFIG_DIR="+t.TempDir())
	const want = "300|||||\n300||sip:scscf1.ims.test|||\n302|||||\n302||sip:scscf1.ims.test|||\n" +
		"318|1,310||||\n318||||1|\n316|1,234||||\n316|||internet||\n"
	if got, err := tshark.Output(); err != nil || string(got) != want {
		t.Errorf("tshark read\n%swant\n%serror: %v", got, want, err)
	}
}

// answering gives every request but a CER one result.
func answering(result wire.Result, redirect string) func(wire.Message) wire.Message {
	return func(request wire.Message) wire.Message {
		m, code := wire.AppendAnswerHeader(nil, request, 0), wire.Result(sh.Success.Code)
		if request.Application() != wire.AppBase {
			code = result
		}
		m = wire.AppendText(wire.AppendResult(m, code), wire.OriginHost, "far.test")
		if redirect != "" {
			m = wire.AppendText(m, wire.RedirectHost, redirect)
		}
		wire.Message(m).Seal()
		return m
	}
}

func TestSendAFileOfAnyApplication(t *testing.T) {
	t.Setenv("DRA_CONFIG", "")
	for header, offer := range map[string]string{
		"app: s6c\ncommand: SRR": "    Auth-Application-Id: 16777312", // a command with no grammar
		"app: 77\ncommand: 99":   "\n  Auth-Application-Id: 77",       // an application with no dictionary
	} {
		path := writeRequest(t, header+"\nOrigin-Host: mine.test\nOrigin-Realm: file.test\nDRMP: 9\nProxy-Info: hex:0000000140000009ff")
		out, heard, err := overhear(t, "file "+path+" --origin-realm flag.test --priority 3", answering(2001, ""))
		if err != nil || !strings.Contains(out, "Result-Code: 2001") {
			t.Errorf("%s: %v\n%s", header, err, out)
		}
		const origin = "Origin-Host: mine.test\n  Origin-Realm: flag.test"
		cer, request := dictionary.Decode(heard[0]).String(), dictionary.Decode(heard[2]).String()
		if !strings.Contains(cer, offer) || !strings.Contains(cer, origin) || !strings.Contains(request, origin) ||
			strings.Count(request, "DRMP") != 1 || !strings.Contains(request, "DRMP: 3") ||
			!bytes.Contains(heard[2], []byte("\x40\x00\x00\x11\x00\x00\x00\x01\x40\x00\x00\x09\xff")) {
			t.Errorf("%s: sent\n%s%s", header, cer, request)
		}
	}
}

func TestSendFollowsARedirectInAnyApplication(t *testing.T) {
	address := startLabHSS(t)
	named := writeRequest(t, "{app: cx, command: LIR, Destination-Host: far.test, Public-Identity: 'sip:alice@ims.test'}")
	for _, args := range []string{"air 001010000000001", "file ../../configs/request.yaml", "file " + named} {
		out, _, err := overhear(t, args+" -v --resolve hss1.ims.test="+address, answering(3006, "aaa://hss1.ims.test"))
		if _, second, _ := strings.Cut(out, "To hss1.ims.test"); err != nil || !strings.Contains(second, "Destination-Host: hss1.ims.test") {
			t.Errorf("%s: %v\n%s", args, err, out)
		}
	}
}

func TestSendChecksARequestBeforeItConnects(t *testing.T) {
	address := startLabHSS(t)
	for args, want := range map[string]string{
		"lir alice":                        `"alice" is not a public identity`,
		"uar tel:+15550100":                "give one with --user-name",
		"air +15550100":                    `"+15550100" is not an IMSI`,
		"air 001010000000001 --plmn 1":     `"1" is not a PLMN`,
		"air 001010000000001 --vectors 0":  "--vectors must be from 1 to 5",
		"ulr 001010000000001 --rat EUTRAM": `--rat: unknown value "EUTRAM"; did you mean EUTRAN?`,
		"file none.yaml":                   "none.yaml",
		"file " + writeRequest(t, "app: cx\ncommand: LIR\nPublic-Identiy: x"): `request.yaml:3: unknown AVP "Public-Identiy"; did you mean Public-Identity?`,
	} {
		out, err := startLabProcess(t, strings.Fields("send "+args+" -v --connect "+address)...).finish()
		if err == nil || !strings.Contains(err.Error(), want) || out != "" {
			t.Errorf("%s: got %v, want %s\n%s", args, err, want, out)
		}
	}
}
