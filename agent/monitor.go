package agent

import (
	"context"
	"math"
	"runtime"
	"runtime/metrics"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"

	"dra/loadctl"
	"dra/overload"
)

const sampleTime = 100 * time.Millisecond

// A monitor measures the agent itself. It sleeps while there is no traffic.
type monitor struct {
	state atomic.Pointer[condition]
	busy  atomic.Bool  // a batch has come since the last sample
	lag   atomic.Int64 // the worst that any has had
	wake  chan struct{}
}

// A condition is what we tell clients of ourselves.
type condition struct {
	load      loadctl.Value
	reduction uint32
	loadAVP   []byte // our PEER load, encoded
	reportAVP []byte // our peer report, encoded; nil for none
}

// note is called for each batch, with how long its connection has had a backlog.
func (m *monitor) note(lag time.Duration) {
	if int64(lag) > m.lag.Load() {
		m.lag.Store(int64(lag))
	}
	if !m.busy.Load() && !m.busy.Swap(true) {
		select {
		case m.wake <- struct{}{}:
		default:
		}
	}
}

func (a *Agent) publishCondition(load loadctl.Value, report overload.Report, reporting bool) {
	sourceID := a.current.Load().sourceID
	c := &condition{load: load, loadAVP: appendLoad(nil, uint64(load), sourceID)}
	if reporting {
		c.reduction, c.reportAVP = report.Amount, appendReport(nil, report, sourceID)
	}
	switch old := a.monitor.state.Swap(c); {
	case old == nil || (old.reduction > 0) == (c.reduction > 0):
	case c.reduction > 0:
		a.log.Warn("the agent is overloaded", zap.Uint32("reduction_percent", c.reduction))
	default:
		a.log.Info("the agent is no longer overloaded")
	}
}

// watch reports spare CPU as our load, and queue delay as our overload. Requests wait in two
// places: in a socket that we cannot drain, and behind other connections for a core.
func (a *Agent) watch(ctx context.Context) {
	m := &a.monitor
	var reporter overload.Reporter
	var scheduler schedulerDelay
	for {
		select {
		case <-ctx.Done():
			return
		case <-m.wake:
		}
		scheduler.sample()
		a.slideWindows()
		used, since, usage := cpuTime(), time.Now(), 0.0
		for round, reporting := 1, false; m.busy.Swap(false) || reporting; round++ {
			select {
			case <-ctx.Done():
				return
			case <-time.After(sampleTime):
			}
			now, usedNow := time.Now(), cpuTime()
			usage += (min(float64(usedNow-used)/float64(now.Sub(since))/float64(runtime.GOMAXPROCS(0)), 1) - usage) / 3
			used, since = usedNow, now
			var report overload.Report
			report, reporting = reporter.Sample(max(time.Duration(m.lag.Swap(0)), scheduler.sample()), now)
			a.publishCondition(loadctl.Value((1-usage)*float64(loadctl.Idle)), report, reporting)
			if round%10 == 0 {
				a.slideWindows()
			}
		}
		a.publishCondition(loadctl.Idle, overload.Report{}, false)
	}
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it cannot fail with these arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// schedulerDelay measures how long goroutines wait for a core.
type schedulerDelay struct {
	samples [1]metrics.Sample
	before  []uint64
}

// sample returns the median wait since the last call.
func (s *schedulerDelay) sample() (median time.Duration) {
	const tooFew = 8
	s.samples[0].Name = "/sched/latencies:seconds"
	metrics.Read(s.samples[:])
	h := s.samples[0].Value.Float64Histogram()
	if s.before == nil {
		s.before = make([]uint64, len(h.Counts))
	}
	var total, seen uint64
	for i, count := range h.Counts {
		total += count - s.before[i]
	}
	for i := 0; total > tooFew && seen <= total/2; i++ {
		seen += h.Counts[i] - s.before[i]
		median = time.Duration(math.Max(h.Buckets[i], 0) * float64(time.Second))
	}
	copy(s.before, h.Counts)
	return median
}
