package peer

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/net/dns/dnsmessage"
)

// nameServer answers for every name with the IPv4 addresses that answer gives, or stays silent if there are none.
func nameServer(t *testing.T, answer func() []string) *net.Resolver {
	t.Helper()
	server, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { server.Close() })
	go func() {
		for buffer := make([]byte, 1500); ; {
			n, from, err := server.ReadFrom(buffer)
			var m dnsmessage.Message
			if err != nil || m.Unpack(buffer[:n]) != nil {
				return
			}
			m.Response, m.Authoritative, m.Additionals = true, true, nil
			if q := m.Questions[0]; q.Type == dnsmessage.TypeA {
				for _, ip := range answer() {
					m.Answers = append(m.Answers, dnsmessage.Resource{
						Header: dnsmessage.ResourceHeader{Name: q.Name, Class: q.Class},
						Body:   &dnsmessage.AResource{A: netip.MustParseAddr(ip).As4()},
					})
				}
				if len(m.Answers) == 0 {
					continue
				}
			}
			packed, _ := m.Pack()
			_, _ = server.WriteTo(packed, from)
		}
	}()
	return &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "udp", server.LocalAddr().String())
	}}
}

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
	t.Parallel()
	var asked atomic.Int32
	d := dialler{resolver: nameServer(t, func() []string {
		if asked.Add(1) == 1 {
			return nil // the resolver waits 5 s, and asks the next
		}
		return []string{"127.0.0.1"}
	})}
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
	d := dialler{resolver: nameServer(t, func() []string { cancel(); return nil })}
	if _, err := d.dial(ctx, nil, "", listenOn(t, "127.0.0.1")); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestAddressesTakeTurnsUntilOneWorks(t *testing.T) {
	for name, rotates := range map[string]bool{"fixed answers": false, "rotating answers": true} {
		t.Run(name, func(t *testing.T) {
			ips := []string{"127.0.0.4", "127.0.0.1", "127.0.0.2", "127.0.0.3"} // the first refuses
			a := listenOn(t, ips[1:]...)
			d := dialler{resolver: nameServer(t, func() []string {
				if rotates {
					ips = slices.Concat(ips[3:], ips[:3])
				}
				return ips
			})}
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
