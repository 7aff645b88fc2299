package peer

import (
	"context"
	"errors"
	"net"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"dra/internal/dev/rig/nameserver"
)

// listenOn accepts connections on one port of each IP address, and returns that port by name.
func listenOn(t *testing.T, ips ...string) Address {
	t.Helper()
	a := Address{Transport: TCP, Hosts: []string{"hss.ims.test."}}
	for _, ip := range ips {
		l, err := net.Listen("tcp", net.JoinHostPort(ip, strconv.Itoa(a.Port)))
		if err != nil {
			t.Skip("this system lacks a loopback address:", err)
		}
		t.Cleanup(func() { l.Close() })
		_, a.Port = endpoint(l.Addr())
	}
	return a
}

func TestASilentNameServerLeavesTimeToConnect(t *testing.T) {
	var asked atomic.Int32
	var d dialler
	nameserver.Start(t, func() []string {
		if asked.Add(1) == 1 {
			return nil // the resolver waits 5 s, and asks the next
		}
		return []string{"127.0.0.1"}
	})
	c, err := d.dial(t.Context(), nil, "", listenOn(t, "127.0.0.1"))
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	if _, err := c.Write([]byte{1}); err != nil {
		t.Error("no time is left for the CER:", err)
	}
}

func TestALookUpEndsWithItsAttempt(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	var d dialler
	nameserver.Start(t, func() []string { cancel(); return nil })
	if _, err := d.dial(ctx, nil, "", listenOn(t, "127.0.0.1")); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestAddressesTakeTurnsUntilOneWorks(t *testing.T) {
	for name, rotates := range map[string]bool{"fixed answers": false, "rotating answers": true} {
		t.Run(name, func(t *testing.T) {
			ips := []string{"127.0.0.4", "127.0.0.1", "127.0.0.2", "127.0.0.3"} // the first refuses
			a := listenOn(t, ips[1:]...)
			var d dialler
			nameserver.Start(t, func() []string {
				if rotates {
					ips = slices.Concat(ips[3:], ips[:3])
				}
				return ips
			})
			var reached []string
			for range 4 {
				c, err := d.dial(t.Context(), nil, "", a)
				if err != nil {
					t.Fatal(err)
				}
				reached = append(reached, c.RemoteAddr().String())
				if len(reached) < 3 {
					d.reject(c)
				} else {
					c.Close()
				}
			}
			if len(slices.Compact(slices.Sorted(slices.Values(reached)))) != 3 || reached[2] != reached[3] {
				t.Errorf("reached %v; want three addresses, and then the one that worked", reached)
			}
		})
	}
}
