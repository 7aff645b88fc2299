//go:build linux

package interop_test

import (
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/tool"
)

const icscfHost = "icscf.ims.test"

//go:embed kamailio.cfg
var kamailioScript string

// ims_icscf does not start without these. The HSSs name an S-CSCF, so no row is used.
var kamailioTables = map[string]string{
	"nds_trusted_domains": "id(int) trusted_domain(string)\n1:ims.test\n",
	"s_cscf":              "id(int) name(string) s_cscf_uri(string)\n1:spare:spare.ims.test\n",
	"s_cscf_capabilities": "id(int) id_s_cscf(int) capability(int)\n1:1:1\n",
}

func findKamailio() (string, error) {
	program, err := exec.LookPath("kamailio")
	if err != nil {
		program, err = exec.LookPath("/usr/sbin/kamailio") // not on an ordinary user's path
	}
	if modules, _ := filepath.Glob("/usr/lib/*/kamailio/modules/ims_icscf.so"); err != nil || len(modules) == 0 {
		return "", errors.New("kamailio or its I-CSCF module is missing (Debian: kamailio, kamailio-ims-modules)")
	}
	return program, nil
}

// fromTheManual returns the first block in a language on the page about other software.
func fromTheManual(t *testing.T, language string) string {
	page, err := os.ReadFile("../../../docs/other-software.md")
	must(t, err)
	block := regexp.MustCompile("(?s)```" + language + "\n(.*?)```").FindSubmatch(page)
	if block == nil {
		t.Fatalf("the manual has no %s block", language)
	}
	return string(block[1])
}

// An icscf is a running Kamailio, with the settings that the manual gives.
type icscf struct{ address string }

// startICSCF runs Kamailio until the test ends, and waits until it has opened its links. The agents
// take the places of the manual's dra1 and dra2, and need an IP address each.
func startICSCF(t *testing.T, agents ...*rig.Rig) *icscf {
	t.Helper()
	program, err := findKamailio()
	tool.Require(t, err)
	dir := t.TempDir()
	write := func(name, text string) { must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600)) }

	peers := fromTheManual(t, "xml")
	for i, r := range agents {
		name, address := fmt.Sprintf("dra%d.ims.test", i+1), netip.MustParseAddrPort(r.Address())
		peers = strings.Replace(peers, name+`" port="3868`, fmt.Sprintf(`%s" port="%d`, name, address.Port()), 1)
		peers = strings.ReplaceAll(peers, name, address.Addr().String())
	}
	write("diameter.xml", regexp.MustCompile(`.*"dra\d\.ims\.test".*\n`).ReplaceAllString(peers, ""))
	write("manual.cfg", fromTheManual(t, "cfg"))
	write("kamailio.cfg", strings.ReplaceAll(kamailioScript, "@DIR@", dir))
	must(t, os.Mkdir(filepath.Join(dir, "tables"), 0o700))
	for name, rows := range kamailioTables {
		write("tables/"+name, rows)
	}

	k := &icscf{address: freeUDPAddress(t)}
	// On a busy machine Kamailio 5.6 can crash as it starts, though rarely.
	if !k.opens(runKamailio(t, program, dir, k.address), t, agents) {
		t.Log("Kamailio ended as it started, and is started again")
		if !k.opens(runKamailio(t, program, dir, k.address), t, agents) {
			t.Fatal("Kamailio does not start")
		}
	}
	return k
}

// opens waits until Kamailio has a link to each agent, and reports false if it ends first.
func (k *icscf) opens(running context.Context, t *testing.T, agents []*rig.Rig) bool {
	t.Helper()
	for _, r := range agents {
		peer := "sip:" + netip.MustParseAddrPort(r.Address()).Addr().String()
		rig.Eventually(t, "Kamailio has opened "+peer, func() bool {
			return running.Err() != nil || r.Peer(icscfHost).State == "OKAY" && k.request("OPTIONS", peer, rig.Alice, time.Second) == "200 Open"
		})
	}
	return running.Err() == nil
}

// freeUDPAddress is on an IP address of its own, where no client's socket can be given the port.
func freeUDPAddress(t *testing.T) string {
	c, err := net.ListenPacket("udp", "127.0.0.3:0")
	must(t, err)
	defer c.Close()
	return c.LocalAddr().String()
}

// runKamailio runs it until the test ends, and shows its log if the test fails. The context ends with it.
func runKamailio(t *testing.T, program, dir, address string) context.Context {
	log, err := os.CreateTemp(dir, "log")
	must(t, err)
	defer log.Close()
	cmd := exec.Command(program, "-DD", "-E", "-f", filepath.Join(dir, "kamailio.cfg"), "-l", "udp:"+address, "-Y", dir, "-w", dir)
	cmd.Stdout, cmd.Stderr = log, log
	// Should the test crash, SIGKILL would leave the children running.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	must(t, cmd.Start())
	kill := func() { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) } // it fails only if all have gone
	running, ended := context.WithCancel(context.Background())
	go func() {
		_ = cmd.Wait() // the log says more
		kill()
		ended()
	}()
	t.Cleanup(func() {
		removePipes(cmd.Process.Pid)
		_ = cmd.Process.Signal(syscall.SIGTERM) // as for kill
		defer time.AfterFunc(3*time.Second, kill).Stop()
		<-running.Done()
		if text, err := os.ReadFile(log.Name()); err == nil && t.Failed() {
			t.Logf("Kamailio printed:\n%s", text)
		}
	})
	return running
}

// removePipes removes what the cdp module of a running process group would leave in /tmp.
func removePipes(group int) {
	pipes, _ := filepath.Glob("/tmp/cdp_send_*")
	for _, pipe := range pipes {
		var pid int
		if _, err := fmt.Sscanf(pipe, "/tmp/cdp_send_%d", &pid); err != nil {
			continue
		}
		if owner, err := syscall.Getpgid(pid); err == nil && owner == group {
			os.Remove(pipe)
		}
	}
}

// register returns the status and reason of the final reply to a REGISTER, or why there was none.
func (k *icscf) register(user string) string {
	return k.request("REGISTER", "sip:ims.test", user, patience)
}

func (k *icscf) request(method, target, user string, wait time.Duration) string {
	c, err := net.Dial("udp", k.address)
	if err != nil {
		return err.Error()
	}
	defer c.Close()
	id := rand.Text()
	_, err = fmt.Fprint(c, strings.Join([]string{
		method + " " + target + " SIP/2.0",
		"Via: SIP/2.0/UDP " + c.LocalAddr().String() + ";branch=z9hG4bK" + id,
		"From: <" + user + ">;tag=1",
		"To: <" + user + ">",
		"Call-ID: " + id,
		"CSeq: 1 " + method,
		"Contact: <sip:" + c.LocalAddr().String() + ">;expires=600",
		"P-Visited-Network-ID: ims.test",
		"Content-Length: 0", "", "",
	}, "\r\n"))
	err = errors.Join(err, c.SetReadDeadline(time.Now().Add(wait)))
	for reply := make([]byte, 4096); err == nil; {
		var n int
		n, err = c.Read(reply)
		line, _, _ := strings.Cut(string(reply[:n]), "\r\n")
		if status := strings.TrimPrefix(line, "SIP/2.0 "); status >= "2" { // past the provisional ones
			return status
		}
	}
	return err.Error()
}
