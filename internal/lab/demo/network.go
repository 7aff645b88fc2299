// Package demo runs the real agent, three lab HSSs and lab ASs on loopback, and tells what they
// say to each other.
package demo

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"dra/agent"
	"dra/internal/daemon"
	"dra/internal/lab/hss"
	"dra/internal/lab/sh"
	"dra/slf"
)

// The network's names.
const (
	realm     = "ims.test"
	agentHost = "dra.ims.test"
	hss1      = "hss1.ims.test"
	hss2      = "hss2.ims.test"
	hss3      = "hss3.ims.test"

	// The one AS that the agent redirects. It proxies for the others.
	redirectedAS = "as3.ims.test"
)

const timeout = 10 * time.Second // for anything to happen; generous, for a busy machine

const configTemplate = `host: dra.ims.test
realm: ims.test
listen: [tcp://%s]

peers:
  - {host: hss1.ims.test, connect: "tcp://%s"}
  - {host: hss2.ims.test, connect: "tcp://%s"}
  - {host: hss3.ims.test, connect: "tcp://%s"}
  - {host: "as*.ims.test"}
  - {host: as3.ims.test, mode: redirect}
  - {host: "cscf*.ims.test"}
  - {host: "mme*.ims.test"}

pools:
  east: [{host: hss1.ims.test}, {host: hss2.ims.test, tier: 1}]
  west: [{host: hss3.ims.test}]

learn: {pools: [east, west]}
`

const index = `identity,pool
sip:alice@ims.test,east
tel:+15550100,east
imsi:001010000000001,east
sip:bob@ims.test,west
tel:+15550101,west
imsi:001010000000002,west
`

// Each HSS holds only its own pool's subscribers, so a request that went astray would fail. The index lacks carol.
const (
	eastSubscribers = `subscribers:
  - impu: [sip:alice@ims.test, tel:+15550100]
    msisdn: 15550100
    imsi: 001010000000001
    scscf: sip:scscf1.ims.test
    repository: {voicemail: <greeting>standard</greeting>}
`
	westSubscribers = `subscribers:
  - impu: [sip:bob@ims.test, tel:+15550101]
    msisdn: 15550101
    imsi: 001010000000002
    scscf: sip:scscf2.ims.test
    repository: {voicemail: <greeting>standard</greeting>}
`
	carolsProfile = `  - impu: [sip:carol@ims.test]
    scscf: sip:scscf2.ims.test
`
)

// Network is a running agent with its HSSs.
type Network struct {
	ConfigPath string // the agent's configuration, in a temporary folder
	Address    string // the agent's HOST:PORT

	hsss    map[string]string // HOST:PORT by name
	servers map[string]*hss.HSS
	stops   []func() error // in the order of starting
}

// Start brings the network up, and returns once the agent can use every HSS.
func Start(ctx context.Context, log *zap.Logger) (*Network, error) {
	temp, err := filepath.Abs(os.TempDir()) // the printed commands must work from any folder
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(temp, "dra-demo-")
	if err != nil {
		return nil, err
	}
	n := &Network{ConfigPath: filepath.Join(dir, "dra.yaml"), hsss: map[string]string{}, servers: map[string]*hss.HSS{}}
	n.stops = append(n.stops, func() error { return os.RemoveAll(dir) })
	err = errors.Join(
		n.startHSS(hss1, eastSubscribers, hss.Capacity{Rate: hss1Capacity, DOIC: true}, log),
		n.startHSS(hss2, eastSubscribers, hss.Capacity{}, log),
		n.startHSS(hss3, westSubscribers+carolsProfile, hss.Capacity{}, log))
	if err == nil {
		err = n.startAgent(ctx, log)
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// Close stops the agent, then the HSSs, and removes the temporary folder.
func (n *Network) Close() error {
	var failures []error
	for _, stop := range slices.Backward(n.stops) {
		failures = append(failures, stop())
	}
	return errors.Join(failures...)
}

// run keeps a server going until [Network.Close].
func (n *Network) run(serve func(context.Context) error) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- serve(ctx) }()
	n.stops = append(n.stops, sync.OnceValue(func() error {
		cancel()
		return <-done
	}))
}

func (n *Network) startHSS(host, file string, capacity hss.Capacity, log *zap.Logger) error {
	subscribers, err := hss.Parse(host, []byte(file))
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	n.hsss[host] = listener.Addr().String()
	server := hss.New(sh.Node{Host: host, Realm: realm}, subscribers, log.Named(host))
	server.SetCapacity(capacity)
	n.servers[host] = server
	n.run(func(ctx context.Context) error { return server.Serve(ctx, listener) })
	return nil
}

func (n *Network) provision(host, file string) error {
	subscribers, err := hss.Parse(host, []byte(file))
	if err == nil {
		n.servers[host].Provision(subscribers)
	}
	return err
}

func (n *Network) startAgent(ctx context.Context, log *zap.Logger) error {
	if err := n.writeConfig("127.0.0.1:0"); err != nil {
		return err
	}
	dra, err := daemon.Open(n.ConfigPath, log.Named(agentHost))
	if err != nil {
		return err
	}
	n.run(dra.Run)
	// The port is known only now, and dra send looks for it in the file.
	n.Address = strings.TrimPrefix(dra.Addrs()[0], "tcp://")
	if err := n.writeConfig(n.Address); err != nil {
		return err
	}
	options := slf.ImportOptions{Name: "subscribers.csv", Pools: []string{"east", "west"}}
	if err := os.WriteFile(filepath.Join(filepath.Dir(n.ConfigPath), options.Name), []byte(index), 0o600); err != nil {
		return err
	}
	if _, err := dra.Index().Import(ctx, strings.NewReader(index), options); err != nil {
		return err
	}
	return n.awaitHSSs(ctx, dra)
}

func (n *Network) writeConfig(listen string) error {
	return os.WriteFile(n.ConfigPath, fmt.Appendf(nil, configTemplate, listen, n.hsss[hss1], n.hsss[hss2], n.hsss[hss3]), 0o600)
}

func (n *Network) awaitHSSs(ctx context.Context, dra *daemon.Daemon) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	for host := range n.hsss {
		usable := func(p agent.PeerStatus) bool { return p.Host == host && p.State == "OKAY" }
		for !slices.ContainsFunc(dra.Peers(), usable) {
			select {
			case <-ctx.Done():
				return fmt.Errorf("waiting for the agent to connect to %s: %w", host, ctx.Err())
			case <-time.After(5 * time.Millisecond):
			}
		}
	}
	return nil
}
