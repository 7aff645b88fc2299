package load

import (
	"fmt"
	"runtime"
	"syscall"
	"time"
)

// The lag that 99% of requests must stay within, and the share of its cores that saturates a run.
const (
	preciseLag = 100 * time.Microsecond
	coarseLag  = 10 * time.Millisecond
	saturated  = 0.9
)

// bottleneck says how the generator limited a run, if it did.
func bottleneck(c *Config, r *Report) string {
	tolerance := coarseLag
	if c.Precise {
		tolerance = preciseLag
	}
	if r.Lag.P99 > tolerance {
		return fmt.Sprintf("it fell behind its schedule: 1%% of requests left over %v after they were due", r.Lag.P99.Round(time.Microsecond))
	}
	if c.open() && c.Precise {
		return "" // spinning fills a core whatever the load
	}
	goroutines := c.Connections
	if c.open() {
		goroutines++
	}
	cores := min(runtime.GOMAXPROCS(0), goroutines)
	if share := r.CPU.Seconds() / r.Elapsed.Seconds() / float64(cores); share > saturated {
		return fmt.Sprintf("it used %.0f%% of the CPU open to it", 100*share)
	}
	return ""
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only for bad arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
