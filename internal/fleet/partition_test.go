package fleet_test

import (
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

// newDivisibleCluster has its routes pass through relays, which hold back an isolated node's traffic.
func newDivisibleCluster(t *testing.T) *cluster {
	c := newCluster(t, 3)
	c.killAll()
	routes := regexp.MustCompile(`routes: \[(.*)\]`)
	nowhere := must(net.Listen("tcp", "127.0.0.1:0")) // so that gossip finds no way round
	t.Cleanup(func() { nowhere.Close() })
	for i := range 3 {
		path := filepath.Join(c.dir, fmt.Sprint(i))
		text := string(must(os.ReadFile(path)))
		urls := strings.Split(routes.FindStringSubmatch(text)[1], ", ")
		for j := range urls {
			if j != i {
				urls[j] = c.relay(strings.TrimPrefix(urls[j], "nats://"), i, j)
			}
		}
		text = routes.ReplaceAllString(text, fmt.Sprintf("routes: [%s]\n  advertise: %q", strings.Join(urls, ", "), nowhere.Addr()))
		must(0, os.WriteFile(path, []byte(text), 0o600))
	}
	c.wipe()
	return c
}

type writerFunc func([]byte) (int, error)

func (w writerFunc) Write(p []byte) (int, error) { return w(p) }

func (c *cluster) relay(target string, from, to int) (url string) {
	l, ctx := must(net.Listen("tcp", "127.0.0.1:0")), c.t.Context()
	c.t.Cleanup(func() { l.Close() })
	pass := func(w, r net.Conn) {
		defer w.Close()
		_, _ = io.Copy(writerFunc(func(p []byte) (int, error) {
			for n := int(c.isolated.Load()) - 1; (n == from || n == to) && ctx.Err() == nil; n = int(c.isolated.Load()) - 1 {
				time.Sleep(20 * time.Millisecond)
			}
			return w.Write(p)
		}), r)
	}
	go func() {
		for {
			near, err := l.Accept()
			if err != nil {
				return
			}
			if far, err := net.Dial("tcp", target); err != nil {
				near.Close()
			} else {
				go pass(near, far)
				go pass(far, near)
			}
		}
	}()
	return "nats://" + l.Addr().String()
}

// wipe starts every node again without its data.
func (c *cluster) wipe() {
	c.killAll()
	for i := range c.nodes {
		must(0, os.RemoveAll(filepath.Join(c.dir, fmt.Sprint("nats", i+1))))
		c.start(i)
	}
}

// stepDown asks for an election, which a cluster without a leader is holding anyway.
func (c *cluster) stepDown(stream string) {
	if conn, err := nats.Connect(strings.Join(c.urls, ",")); err == nil {
		defer conn.Close()
		_, _ = conn.Request("$JS.API.STREAM.LEADER.STEPDOWN."+stream, nil, time.Second)
	}
}
