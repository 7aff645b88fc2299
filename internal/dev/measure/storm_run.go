package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"dra/internal/lab/load"
	"dra/internal/lab/sh"
)

const (
	poolSize      = 2
	clientTimeout = 3 * time.Second // as the agent's default
	onset         = 3 * time.Second // the start of a storm, which is counted apart
	sampleEvery   = 500 * time.Millisecond
	subscriber    = "sip:alice@ims.test" // built into the lab HSS
)

// The phases of a storm, in a report.
const (
	calmBefore = iota
	atOnset
	inStorm
	calmAfter
)

// A stormRun is what the clients saw with HSSs of one temper.
type stormRun struct {
	temper
	*load.Report
	intervals []load.Interval
}

// run offers the storm to a new agent and new HSSs.
func (s storm) run(ctx context.Context, dra string, t temper) (run stormRun, err error) {
	bed, err := newTestbed()
	if err != nil {
		return run, err
	}
	defer func() { err = errors.Join(err, bed.close()) }()
	address, err := s.startNetwork(ctx, bed, dra, t)
	if err != nil {
		return run, err
	}
	calm := s.calmLoad * s.poolCapacity()
	run.temper = t
	run.Report, err = load.Run(ctx, load.Config{
		Address: address, Connections: s.connections, Timeout: clientTimeout,
		Identities: load.Users(sh.User{Public: subscriber}),
		Phases: []load.Phase{
			calmBefore: {Rate: calm, Duration: s.before},
			atOnset:    {Rate: s.stormLoad * s.poolCapacity(), Duration: onset},
			inStorm:    {Rate: s.stormLoad * s.poolCapacity(), Duration: s.during - onset},
			calmAfter:  {Rate: calm, Duration: s.after},
		},
		UrgentShare: s.urgentShare, UrgentPriority: s.urgentPriority,
		Interval: sampleEvery, OnInterval: func(i load.Interval) { run.intervals = append(run.intervals, i) },
	})
	return run, errors.Join(err, ctx.Err())
}

const agentConfig = `host: dra.ims.test
realm: ims.test
listen: [tcp://%s]
adaptive_limit: %t
default_pool: pool
pools:
  pool: [%s]
peers:
  - {host: "as*.ims.test"}
%s`

// startNetwork returns the agent's address once it reaches every HSS.
func (s storm) startNetwork(ctx context.Context, bed *testbed, dra string, t temper) (string, error) {
	var hosts, members, peers []string
	for i := range poolSize {
		host := fmt.Sprintf("hss%d.ims.test", i+1)
		address, err := s.startHSS(ctx, bed, dra, host, t)
		if err != nil {
			return "", err
		}
		hosts, members = append(hosts, host), append(members, "{host: "+host+"}")
		peers = append(peers, fmt.Sprintf("  - {host: %s, connect: \"tcp://%s\"}\n", host, address))
	}
	address, err := freeAddress()
	if err != nil {
		return "", err
	}
	config := fmt.Sprintf(agentConfig, address, !t.unprotected, strings.Join(members, ", "), strings.Join(peers, ""))
	if err := bed.write("dra.yaml", config); err != nil {
		return "", err
	}
	agent, err := bed.start("agent", dra, "serve", "-c", "dra.yaml")
	if err != nil {
		return "", err
	}
	for _, host := range hosts {
		if err := agent.await(ctx, reaches(address, host)); err != nil {
			return "", err
		}
	}
	return address, nil
}

func (s storm) startHSS(ctx context.Context, bed *testbed, dra, host string, t temper) (string, error) {
	address, err := freeAddress()
	if err != nil {
		return "", err
	}
	args := []string{"lab", "hss", "--origin-host", host, "--listen", address, "--capacity", strconv.Itoa(s.capacity)}
	hss, err := bed.start(host, dra, append(args, strings.Fields(t.flags)...)...)
	if err != nil {
		return "", err
	}
	return address, hss.await(ctx, listening(address))
}

// reaches is the condition that an HSS answers through the agent at an address.
func reaches(address, host string) func(context.Context) error {
	return func(ctx context.Context) error {
		report, err := load.Run(ctx, load.Config{
			Address: address, HostFormat: "as%d-to-" + host, DestinationHost: host,
			Identities: load.Users(sh.User{Public: subscriber}), Window: 1, Requests: 1,
		})
		if err == nil && report.All.Succeeded == 0 {
			err = fmt.Errorf("%s: %s", host, describe(report.All))
		}
		return err
	}
}
