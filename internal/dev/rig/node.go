package rig

import (
	"bufio"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

// Gx stands for an application that the agent does not resolve.
const Gx = 16777238

// A Handler answers a request, or returns nil to leave it unanswered.
type Handler func(request wire.Message) wire.Message

// Ignore is the handler of a host that has hung.
func Ignore(wire.Message) wire.Message { return nil }

// A Node plays one Diameter host, an AS or an HSS, over its latest connection.
type Node struct {
	Host         string
	Transport    string   // by which the agent dials it
	Address      string   // where it listens, if it does
	Applications []uint32 // that it advertises
	Forgetful    bool     // keep no record of requests
	Closed       atomic.Int32
	Silent       atomic.Bool // answer nothing at all

	t       testing.TB
	answers chan wire.Message

	mu       sync.Mutex
	conn     net.Conn
	listener net.Listener
	handler  Handler
	received []wire.Message
}

// NewNode returns a node that answers with success, and that stops when the test ends.
func NewNode(t testing.TB, host string) *Node {
	n := &Node{
		Host: host, Transport: "tcp", Address: "127.0.0.1:0", Applications: []uint32{wire.AppSh, wire.AppCx, wire.AppS6a, Gx},
		t: t, answers: make(chan wire.Message, 1<<14),
	}
	n.Reply(diam.Success)
	t.Cleanup(n.Stop)
	return n
}

// Handle sets how the node answers an application's requests.
func (n *Node) Handle(h Handler) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.handler = h
}

// Reply makes the node answer with a result and these further AVPs.
func (n *Node) Reply(result wire.Result, avps ...[]byte) {
	n.Handle(func(request wire.Message) wire.Message { return msg.Answer(request, n.Host, result, avps...) })
}

// Listen accepts connections at the node's address.
func (n *Node) Listen() {
	l, err := net.Listen("tcp", n.Address)
	if err != nil {
		n.t.Fatal(err)
	}
	n.Serve(l)
}

// Serve accepts connections from a listener.
func (n *Node) Serve(l net.Listener) {
	n.mu.Lock()
	n.listener, n.Address = l, l.Addr().String()
	n.mu.Unlock()
	go func() {
		for c, err := l.Accept(); err == nil; c, err = l.Accept() {
			n.Attach(c)
		}
	}()
}

// Attach makes a connection the node's latest.
func (n *Node) Attach(c net.Conn) {
	n.mu.Lock()
	n.conn = c
	n.mu.Unlock()
	go n.read(c)
}

// ReadMessage reads one message from a stream.
func ReadMessage(r *bufio.Reader) (wire.Message, error) {
	header, err := r.Peek(wire.HeaderLength)
	if err != nil {
		return nil, err
	}
	m := make(wire.Message, wire.Length(header))
	_, err = io.ReadFull(r, m)
	return m, err
}

func (n *Node) read(c net.Conn) {
	defer n.Closed.Add(1)
	defer c.Close()
	for r := bufio.NewReader(c); ; {
		m, err := ReadMessage(r)
		if err != nil {
			return
		}
		if !m.Is(wire.FlagRequest) {
			n.answers <- m
			continue
		}
		n.mu.Lock()
		if !n.Forgetful {
			n.received = append(n.received, m)
		}
		handler := n.handler
		n.mu.Unlock()
		var answer wire.Message
		switch {
		case n.Silent.Load():
		case m.Command() == diam.CapabilitiesExchange:
			answer = msg.With(msg.Without(msg.Answer(m, n.Host, diam.Success), wire.OriginHost, wire.OriginRealm), msg.Capabilities(n.Host, n.Applications...))
		case m.Application() == wire.AppBase:
			answer = msg.Answer(m, n.Host, diam.Success)
		default:
			answer = handler(m)
		}
		if answer != nil {
			_, _ = c.Write(answer) // a failure shows as a missing answer
		}
	}
}

// Stop closes the node's listener and connection, without a DPR.
func (n *Node) Stop() {
	n.mu.Lock()
	if n.listener != nil {
		n.listener.Close()
	}
	n.mu.Unlock()
	n.Cut()
}

// Cut closes the node's connection, without a DPR.
func (n *Node) Cut() {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.conn != nil {
		n.conn.Close()
	}
}

// Received returns the requests so far with this command, or for 0, those of any application.
func (n *Node) Received(command uint32) []wire.Message {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(n.received), func(m wire.Message) bool {
		return m.Command() != command && (command != 0 || m.Application() == wire.AppBase)
	})
}

// Last waits for an application's request if none has come, and returns the latest.
func (n *Node) Last() wire.Message {
	n.t.Helper()
	Eventually(n.t, n.Host+" has a request", func() bool { return len(n.Received(0)) > 0 })
	all := n.Received(0)
	return all[len(all)-1]
}

// Write sends bytes on the latest connection.
func (n *Node) Write(b []byte) {
	n.mu.Lock()
	c := n.conn
	n.mu.Unlock()
	_, _ = c.Write(b) // a failure shows as a missing answer
}

// Next waits for an answer.
func (n *Node) Next() wire.Message {
	n.t.Helper()
	select {
	case m := <-n.answers:
		return m
	case <-time.After(patience):
		n.t.Fatalf("%s got no answer", n.Host)
		return nil
	}
}

// Call sends a request, and checks that the next answer is its own.
func (n *Node) Call(request wire.Message) wire.Message {
	n.t.Helper()
	n.Write(request)
	answer := n.Next()
	if string(answer[5:wire.HeaderLength]) != string(request[5:wire.HeaderLength]) {
		n.t.Fatalf("the answer's header is %x, and the request's %x", answer[:wire.HeaderLength], request[:wire.HeaderLength])
	}
	return answer
}

// Pull calls with a UDR for a public identity.
func (n *Node) Pull(uri string, avps ...[]byte) wire.Message {
	n.t.Helper()
	return n.Call(msg.UDR(n.Host, uri, avps...))
}

// CER exchanges capabilities, and returns the CEA.
func (n *Node) CER() wire.Message {
	n.t.Helper()
	return n.Call(msg.New(wire.AppBase, diam.CapabilitiesExchange, msg.Capabilities(n.Host, n.Applications...)))
}

// AwaitClose waits until one of the node's connections has ended.
func (n *Node) AwaitClose() {
	n.t.Helper()
	Eventually(n.t, n.Host+"'s connection closes", func() bool { return n.Closed.Load() > 0 })
}
