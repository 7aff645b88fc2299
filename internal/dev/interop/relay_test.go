package interop_test

import (
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"dra/internal/dev/interop"
	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/dev/rig/tool"
	"dra/internal/wire"
)

// A benchmark runs a relay with no agent: several clients, one HSS, and a prefix that pins it.
func TestRelayAlone(t *testing.T) {
	for _, stack := range []interop.Stack{interop.FreeDiameter, interop.OTP} {
		t.Run(stack.Name(), func(t *testing.T) {
			tool.Require(t, stack.Check())
			hss := rig.NewNode(t, rig.HSS1)
			hss.Listen()
			relay := start(t, stack, interop.Config{
				Host: relayHost, Realm: msg.Realm, NextHop: hss.Host, Dir: t.TempDir(),
				Dial:   []interop.Peer{{Host: hss.Host, Address: netip.MustParseAddrPort(hss.Address)}},
				Prefix: []string{"sh", "-c", `echo $$ >pid && exec "$@"`, "sh"},
			})
			awaitPeer(t, relay, hss.Host)
			clients := []*rig.Node{behind(t, relay, rig.AS1), behind(t, relay, rig.AS2)}

			const rounds = 100
			for range rounds {
				for _, as := range clients {
					equal(t, "who answered", msg.First(as.Pull(rig.Alice), wire.OriginHost), hss.Host)
				}
			}
			if lines := strings.Count(relay.Log(), "\n"); lines >= rounds {
				t.Errorf("the log has grown to %d lines", lines)
			}

			pid, err := os.ReadFile(filepath.Join(relay.Dir, "pid"))
			must(t, err)
			equal(t, "the process id", strconv.Itoa(relay.PID()), strings.TrimSpace(string(pid)))
			must(t, relay.Stop())
			equal(t, "the process has gone", errors.Is(syscall.Kill(relay.PID(), 0), syscall.ESRCH), true)
		})
	}
}

func TestRelayThatCannotStartSaysWhy(t *testing.T) {
	_, err := interop.Start(t.Context(), interop.OTP, interop.Config{Dir: t.TempDir(), Prefix: []string{"sh", "-c", "echo no such core; exit 3"}})
	if err == nil || !strings.Contains(err.Error(), "exit status 3") || !strings.Contains(err.Error(), "no such core") {
		t.Errorf("the error is %v", err)
	}
}
