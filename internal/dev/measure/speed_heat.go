package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dev/interop"
	"dra/internal/lab/load"
	"dra/internal/wire"
)

// warmUp is the first stretch of each load, which no rate counts. It is also the gap between samples.
const warmUp = 500 * time.Millisecond

// runHeat starts a new HSS and a new contender, measures, and stops them.
func (r *race) runHeat(ctx context.Context, h heat) (_ outcome, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	bed, err := newTestbed()
	if err != nil {
		return outcome{}, err
	}
	defer func() { err = errors.Join(err, bed.close()) }()
	hss, err := startFixedHSS(ctx, bed, h.rate > 0)
	if err != nil {
		return outcome{}, err
	}
	var s subject
	switch h.contender {
	case ours, otherBuild:
		setup := agentSetup{index: r.indexes[h.subscribers], mode: "proxy", hsss: []string{hss}, pools: "{east: [{host: " + hssName(0) + "}]}", more: h.rules}
		if h.redirect {
			setup.mode, setup.hsss = "redirect", nil
		}
		if dra := r.builds[h.contender]; h.scheme == "" {
			s, err = setup.start(ctx, bed, dra, onCore(r.agentCore))
		} else {
			s, err = setup.startBridged(ctx, bed, dra, onCore(r.agentCore), h.scheme)
		}
	case bytePipe:
		s, err = startOwn(ctx, bed, onCore(r.agentCore), "pipe", hss)
	default:
		return r.measureStack(ctx, bed, h, hss)
	}
	if err != nil {
		return outcome{}, err
	}
	return r.measure(ctx, h, s)
}

// startFixedHSS returns the address of an HSS on the load's core. A load that spins to keep its
// schedule would make another process wait for a time slice, so then the HSS lives in this one.
func startFixedHSS(ctx context.Context, bed *testbed, spinning bool) (string, error) {
	if !spinning {
		hss, err := startOwn(ctx, bed, nil, "hss", hssName(0))
		return hss.address, err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	go func() { _ = serveEach(ctx, listener, newFixedHSS(hssName(0)).serve) }() // a failure shows as lost requests
	return listener.Addr().String(), nil
}

func (r *race) measureStack(ctx context.Context, bed *testbed, h heat, hss string) (_ outcome, err error) {
	starting, cancel := context.WithTimeout(ctx, startLimit)
	defer cancel()
	relay, err := interop.Start(starting, stacks[h.contender], interop.Config{
		Host: "relay." + realm, Realm: realm, NextHop: hssName(0),
		Dial: []interop.Peer{{Host: hssName(0), Address: netip.MustParseAddrPort(hss)}},
		Dir:  bed.dir, Prefix: onCore(r.agentCore),
	})
	if err != nil {
		return outcome{}, err
	}
	defer func() { err = errors.Join(err, relay.Stop()) }()
	opened := func(host string) error { return relay.AwaitPeer(starting, host) }
	if err := opened(hssName(0)); err != nil {
		return outcome{}, err
	}
	return r.measure(ctx, h, subject{address: relay.Address.String(), pid: relay.PID(), opened: opened})
}

// measure offers a heat's load, and works out its figures.
func (r *race) measure(ctx context.Context, h heat, s subject) (outcome, error) {
	m := meter{subject: s, watchHeap: h.watchHeap && s.metrics != ""}
	config := load.Config{
		Address: s.address, Connections: h.connections, Identities: h.subscribers.draw(h.unknown),
		Window: h.outstanding, Duration: warmUp + r.length,
		OnConnected: func() error { return s.awaitClients(h.connections) },
	}
	if err := fillDirectory(ctx, config, h.subscribers.count); err != nil {
		return outcome{}, err
	}
	config.Interval, config.OnInterval = warmUp, func(i load.Interval) { m.sample(ctx, i) }
	switch {
	case h.rate > 0:
		config.Duration, config.Precise = 0, true
		config.Phases = []load.Phase{{Rate: h.rate, Duration: warmUp}, {Rate: h.rate, Duration: r.length}}
		config.OnInterval = nil // the work of a sample would show in the tail
	case h.quantity == idleCPU:
		config.Duration = warmUp // an agent that has worked may have left something running
	}
	report, err := load.Run(ctx, config)
	if err := errors.Join(err, m.err, ctx.Err()); err != nil {
		return outcome{}, err
	}
	want := wire.Result(diam.Success)
	if h.redirect {
		want = diam.RedirectIndication
	} else if h.unknown {
		want = wire.UserUnknown
	}
	if err := flawless(report, want); err != nil {
		return outcome{}, err
	}
	var (
		value  float64
		remark string
	)
	switch h.quantity {
	case medianLatency:
		value = 1e6 * report.All.Latency.P50.Seconds()
	case tailLatency:
		value = 1e6 * report.Phases[1].All.Latency.P99.Seconds()
		remark = fmt.Sprintf("99%% of requests left within %v of their time", report.Lag.P99.Round(time.Microsecond))
	case idleCPU:
		value, err = s.idleShare(ctx, r.length)
	default:
		return m.outcome()
	}
	return outcome{readings: []reading{{h.quantity, value}}, remark: remark}, err
}

// fillDirectory sends an index that is too large for [warmUp] a request for every 16 subscribers. By then, nearly
// all of its pages have had the visits that bring them to their full speed.
func fillDirectory(ctx context.Context, config load.Config, subscribers int) error {
	if subscribers <= 1_000_000 {
		return nil
	}
	config.Duration, config.Requests = 0, subscribers/16
	_, err := load.Run(ctx, config)
	return err
}

func (s subject) awaitClients(clients int) (err error) {
	for i := 0; s.opened != nil && i < clients && err == nil; i++ {
		err = s.opened(fmt.Sprintf("as%d.%s", i+1, realm))
	}
	return err
}

// idleShare is the percentage of a core that a subject uses while nothing is sent to it.
func (s subject) idleShare(ctx context.Context, length time.Duration) (float64, error) {
	settled := pause(ctx, warmUp)
	before, errBefore := cpuTime(s.pid)
	waited := pause(ctx, length)
	after, errAfter := cpuTime(s.pid)
	return 100 * (after - before).Seconds() / length.Seconds(), errors.Join(settled, errBefore, waited, errAfter)
}

func pause(ctx context.Context, length time.Duration) error {
	select {
	case <-time.After(length):
	case <-ctx.Done():
	}
	return ctx.Err()
}
