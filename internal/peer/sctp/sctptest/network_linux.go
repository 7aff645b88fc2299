package sctptest

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// The addresses at the two ends of a [Network], path by path.
var (
	Near = []string{"192.0.2.1", "198.51.100.1"}
	Far  = []string{"192.0.2.2", "198.51.100.2"}
)

// A Network is two paths from this host to a far one, which is a network namespace.
type Network struct{ t testing.TB }

// NewNetwork lays the paths until the test ends. That changes the host's interfaces, so it skips
// the test anywhere but in the virtual machine.
func NewNetwork(t testing.TB) Network {
	t.Helper()
	if os.Getenv("DRA_SCTP_VM") == "" {
		t.Skip("this test makes and cuts network links; .ci/sctp runs it in a virtual machine")
	}
	n := Network{t}
	n.run("ip netns add far")
	t.Cleanup(func() { n.run("ip netns delete far") })
	n.run("ip -n far link set lo up")
	for path := range Near {
		n.run("ip link add path%d up type veth peer name path%[1]d netns far", path)
		t.Cleanup(func() { n.run("ip link delete path%d", path) })
		n.run("ip address add %s/24 dev path%d", Near[path], path)
		n.run("ip -n far address add %s/24 dev path%d", Far[path], path)
		n.run("ip -n far link set path%d up", path)
	}
	return n
}

// Cut makes a path lose every packet, with no sign to either end.
func (n Network) Cut(path int) {
	n.run("tc qdisc add dev path%d root netem loss 100%%", path)
	n.run("tc -n far qdisc add dev path%d root netem loss 100%%", path)
}

// AtFar runs f, whose sockets belong to the far host.
func (n Network) AtFar(f func()) {
	runtime.LockOSThread()
	home, err := os.Open("/proc/thread-self/ns/net")
	n.check(err)
	defer home.Close()
	far, err := os.Open("/run/netns/far")
	n.check(err)
	defer far.Close()
	n.check(unix.Setns(int(far.Fd()), unix.CLONE_NEWNET))
	f()
	n.check(unix.Setns(int(home.Fd()), unix.CLONE_NEWNET))
	runtime.UnlockOSThread() // after a failure, the thread ends with the test
}

func (n Network) run(format string, args ...any) {
	words := strings.Fields(fmt.Sprintf(format, args...))
	if output, err := exec.Command(words[0], words[1:]...).CombinedOutput(); err != nil {
		n.t.Fatalf("%v: %v: %s", words, err, output)
	}
}

func (n Network) check(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}
