package main

import (
	"bufio"
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

const mebibyte = 1 << 20

// cpuTime is the user and system time of all of a process's threads, on Linux. It reads the clock
// that clock_getcpuclockid(3) names, since /proc counts only in ticks of 10 ms.
func cpuTime(pid int) (time.Duration, error) {
	const schedulerClock = 2
	var t unix.Timespec
	if err := unix.ClockGettime(int32(^pid<<3|schedulerClock), &t); err != nil {
		return 0, fmt.Errorf("CPU time of process %d: %w", pid, err)
	}
	return time.Duration(t.Nano()), nil
}

// residentBytes includes the pages of the index that a process has mapped.
func residentBytes(pid int) (float64, error) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid))
	if err != nil {
		return 0, err
	}
	var size, resident int
	_, err = fmt.Sscan(string(text), &size, &resident)
	return float64(resident * os.Getpagesize()), err
}

// onCore is the start of a command line that confines a program to one core.
func onCore(core int) []string { return []string{"taskset", "-c", strconv.Itoa(core)} }

// pinSelf confines this process to one core, and so every child that is not given another.
func pinSelf(core int) error {
	runtime.GOMAXPROCS(1)
	out, err := exec.Command("taskset", "-a", "-p", "-c", strconv.Itoa(core), strconv.Itoa(os.Getpid())).CombinedOutput()
	if err != nil {
		return fmt.Errorf("moving to core %d with taskset: %w\n%s", core, err, out)
	}
	return nil
}

// runtimeStats is what the Go runtime of an agent says in its metrics.
type runtimeStats struct{ heapBytes, allocations, goroutines float64 }

func scrape(ctx context.Context, address string) (stats runtimeStats, err error) {
	err = readMetrics(ctx, address, map[string]*float64{
		"go_memstats_heap_inuse_bytes": &stats.heapBytes,
		"go_memstats_mallocs_total":    &stats.allocations,
		"go_goroutines":                &stats.goroutines,
	})
	return stats, err
}

// readMetrics reads some metrics that have no labels. It empties the map.
func readMetrics(ctx context.Context, address string, wanted map[string]*float64) error {
	ctx, cancel := context.WithTimeout(ctx, stopLimit)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+"/metrics", nil)
	if err != nil {
		return err
	}
	request.Header.Set("Accept-Encoding", "identity") // a compressor would add to the heap that it reports
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	lines := bufio.NewScanner(response.Body)
	for lines.Scan() {
		if name, value, _ := strings.Cut(lines.Text(), " "); wanted[name] != nil {
			if *wanted[name], err = strconv.ParseFloat(value, 64); err != nil {
				return err
			}
			delete(wanted, name)
		}
	}
	for name := range wanted {
		return fmt.Errorf("the agent's metrics lack %s", name)
	}
	return lines.Err()
}
