// Package load is a Diameter load generator. It sends Sh-Pull requests over any number of
// connections, in a closed loop or at a set rate, and reports what became of them.
//
// It follows no redirect and retries nothing. At a set rate, latency counts from when a request
// was due rather than from when it left, so that a stall cannot hide the requests that it delayed.
package load

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"
)

// sweepEvery is how soon a timeout, or the end of the run, is noticed.
const sweepEvery = 25 * time.Millisecond

type run struct {
	Config
	clients  []*client
	readers  sync.WaitGroup
	recorder *recorder
	strays   atomic.Int64

	epoch time.Time
	start atomic.Int64 // since epoch; readers are already running when it is set
	stop  context.CancelFunc
	err   atomic.Pointer[error] // the first failure of a connection
}

// Run connects, offers the load, waits for the last answers, and disconnects. The end of ctx stops
// the load early, and is no error. So does the loss of a connection, which returns an error along
// with the report so far. The report is nil when the load never began.
func Run(ctx context.Context, config Config) (*Report, error) {
	r := &run{Config: config.withDefaults(), epoch: time.Now()}
	if err := r.check(); err != nil {
		return nil, err
	}
	r.recorder = newRecorder(len(r.Phases))
	ctx, r.stop = context.WithCancel(ctx)
	defer r.stop()
	defer r.disconnect()
	if err := r.connect(ctx); err != nil {
		return nil, errors.Join(r.failure(), err)
	}
	report, err := r.measure(ctx)
	return report, errors.Join(r.failure(), err)
}

func (r *run) now() time.Duration { return time.Since(r.epoch) - time.Duration(r.start.Load()) }

// patience is the wait for a connection, a CEA or a DPA, which a short Timeout should not cut.
func (r *run) patience() time.Duration { return max(r.Timeout, 5*time.Second) }

func (r *run) fail(c *client, cause error) {
	err := fmt.Errorf("connection of %s: %w", r.host(c.index), cause)
	r.err.CompareAndSwap(nil, &err)
	r.stop()
}

func (r *run) failure() error {
	if err := r.err.Load(); err != nil {
		return *err
	}
	return nil
}

// connect dials one at a time, since peers limit the handshakes that they have under way.
func (r *run) connect(ctx context.Context) error {
	for i := range r.Connections {
		c, err := dial(ctx, r, i)
		if err != nil {
			return err
		}
		r.clients = append(r.clients, c)
		r.readers.Go(func() { r.fail(c, c.serve()) })
	}
	if r.OnConnected != nil {
		return r.OnConnected()
	}
	return nil
}

func (r *run) disconnect() {
	for _, c := range r.clients {
		c.disconnect()
	}
	r.readers.Wait()
}

func (r *run) measure(ctx context.Context) (*Report, error) {
	cpuBefore := cpuTime()
	r.start.Store(int64(time.Since(r.epoch)))
	var (
		offering sync.WaitGroup
		err      error
		elapsed  time.Duration
		cpu      time.Duration
		offered  atomic.Bool
	)
	if !r.open() {
		r.openWindows()
	}
	offering.Go(func() {
		if r.open() {
			err = r.pace(ctx)
		} else {
			r.holdWindows(ctx)
		}
		elapsed, cpu = r.now(), cpuTime()-cpuBefore
		offered.Store(true)
	})
	r.watch(&offered)
	offering.Wait()

	report := r.recorder.report()
	report.Elapsed, report.CPU, report.Strays = elapsed, cpu, r.strays.Load()
	if r.Requests > 0 {
		report.Elapsed = r.recorder.lastEvent() // the end was noticed only at the next sweep
	}
	report.Bottleneck = bottleneck(&r.Config, report)
	return report, err
}

// openWindows starts a closed loop, which the answers then keep going.
func (r *run) openWindows() {
	for i, c := range r.clients {
		quota := uint64(math.MaxUint64)
		if r.Requests > 0 {
			quota = uint64((r.Requests + len(r.clients) - 1 - i) / len(r.clients))
		}
		c.allow(quota)
	}
}

// holdWindows ends a closed loop when its time is up, or the run is stopped.
func (r *run) holdWindows(ctx context.Context) {
	if r.Duration > 0 {
		defer time.AfterFunc(r.Duration-r.now(), r.stop).Stop()
	}
	<-ctx.Done()
	for _, c := range r.clients {
		c.allow(0)
	}
}

// watch applies timeouts and reports intervals, until all is offered and nothing is outstanding.
func (r *run) watch(offered *atomic.Bool) {
	sweeps, intervals := time.NewTicker(sweepEvery), time.NewTicker(r.Interval)
	defer sweeps.Stop()
	defer intervals.Stop()
	defer r.endInterval()
	for {
		select {
		case <-intervals.C:
			r.endInterval()
		case <-sweeps.C:
			done := offered.Load() // before the sweep, which then sees every request
			if r.sweep() {
				continue
			}
			if done {
				return
			}
			if !r.open() {
				r.stop() // every quota is spent
			}
		}
	}
}

func (r *run) sweep() (busy bool) {
	for _, c := range r.clients {
		busy = c.sweep() || busy
	}
	return busy
}

func (r *run) endInterval() {
	if r.OnInterval != nil {
		r.OnInterval(r.recorder.endInterval(r.now()))
	}
}
