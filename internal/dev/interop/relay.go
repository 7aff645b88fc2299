package interop

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"
)

const (
	defaultWatchdog = 30 * time.Second
	stopTime        = 20 * time.Second // freeDiameter gives its peers 16 s to answer a DPR
	logName         = "relay.log"
)

// A Relay is a running stack.
type Relay struct {
	Config
	Address    netip.AddrPort // where it listens for TCP
	TLSAddress netip.AddrPort // and for TLS, if it has credentials

	stack   Stack
	process *os.Process
	exited  chan struct{}
	exit    error // set before exited is closed
}

// Start runs a relay, and returns once it listens. The context bounds only that wait, so the
// caller must call [Relay.Stop].
func Start(ctx context.Context, stack Stack, c Config) (_ *Relay, err error) {
	c.Watchdog = cmp.Or(c.Watchdog, defaultWatchdog)
	if c.Dir, err = filepath.Abs(c.Dir); err != nil {
		return nil, err
	}
	r := &Relay{Config: c, stack: stack, exited: make(chan struct{})}
	if r.Address, err = freeAddress(); err == nil && c.TLS != nil {
		r.TLSAddress, err = freeAddress()
	}
	if err != nil {
		return nil, err
	}
	if err := r.launch(); err != nil {
		return nil, fmt.Errorf("cannot start %s: %w", stack.Name(), err)
	}
	if err := r.await(ctx, "it listens", r.listens); err != nil {
		r.kill()
		return nil, fmt.Errorf("%w\n%s", err, r.Log())
	}
	return r, nil
}

func (r *Relay) launch() error {
	line, err := r.stack.prepare(r)
	if err != nil {
		return err
	}
	log, err := os.Create(r.path(logName))
	if err != nil {
		return err
	}
	defer log.Close()
	line = slices.Concat(r.Prefix, line)
	cmd := exec.Command(line[0], line[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = r.Dir, log, log, dieWithParent()
	if err := cmd.Start(); err != nil {
		return err
	}
	r.process = cmd.Process
	go func() {
		r.exit = cmd.Wait()
		close(r.exited)
	}()
	return nil
}

// PID returns the id of the process that does the relaying.
func (r *Relay) PID() int { return r.process.Pid }

// Log returns all that the relay has printed.
func (r *Relay) Log() string {
	text, err := os.ReadFile(r.path(logName))
	if err != nil {
		return err.Error()
	}
	return string(text)
}

// AwaitPeer waits until the relay has first opened a peer. A CEA does not show that: for a moment
// after sending one, a stack may still drop or refuse requests.
func (r *Relay) AwaitPeer(ctx context.Context, host string) error {
	opened := regexp.MustCompile(r.stack.opened(regexp.QuoteMeta(host)))
	return r.await(ctx, host+" is open", func() bool { return opened.MatchString(r.Log()) })
}

// Stop has the relay send its peers a DPR, and waits until its process has gone. It kills one that
// lingers. It may be called again.
func (r *Relay) Stop() error {
	_ = r.process.Signal(syscall.SIGTERM) // it fails only if the process has gone already
	select {
	case <-r.exited:
		// On a busy machine freeDiameter can abort as it exits, when it tires of waiting for its own threads.
		if strings.Contains(r.Log(), "fd_fifo_del: Assertion") {
			return nil
		}
		return r.exit
	case <-time.After(stopTime):
		r.kill()
		return errors.New(r.stack.Name() + " ignored SIGTERM, and was killed")
	}
}

func (r *Relay) kill() {
	_ = r.process.Kill() // as for Signal
	<-r.exited
}

func (r *Relay) await(ctx context.Context, what string, holds func() bool) error {
	for !holds() {
		select {
		case <-r.exited:
			return fmt.Errorf("%s ended while we waited until %s: %w", r.stack.Name(), what, cmp.Or(r.exit, os.ErrProcessDone))
		case <-ctx.Done():
			return fmt.Errorf("%s: waiting until %s: %w", r.stack.Name(), what, ctx.Err())
		case <-time.After(10 * time.Millisecond):
		}
	}
	return nil
}

func (r *Relay) listens() bool {
	return accepts(r.Address) && (r.TLS == nil || accepts(r.TLSAddress))
}

func accepts(address netip.AddrPort) bool {
	c, err := net.DialTimeout("tcp", address.String(), time.Second)
	if err == nil {
		c.Close()
	}
	return err == nil
}

func (r *Relay) path(name string) string { return filepath.Join(r.Dir, name) }

func (r *Relay) write(name string, text []byte) error { return os.WriteFile(r.path(name), text, 0o600) }
