package fleet

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// Collectors returns the member's metrics, which docs/monitoring.md lists.
func (m *Member) Collectors() []prometheus.Collector {
	gauge := func(name, help string, read func() float64) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "dra_fleet_" + name, Help: help}, read)
	}
	return []prometheus.Collector{
		gauge("following", "1 while the agent is connected to NATS and applies the log.", func() float64 {
			if m.report().State == following && m.unreachable() == nil {
				return 1
			}
			return 0
		}),
		gauge("position", "The last record of the log that the index has.", func() float64 { return float64(m.report().Position) }),
		gauge("lag_records", "Records that the log is known to have, and the index lacks.", func() float64 { return float64(m.report().Lag) }),
		gauge("lag_seconds", "How long since the index was known to have the whole log. About 1 is normal.", func() float64 {
			m.mu.Lock()
			defer m.mu.Unlock()
			return time.Since(m.current).Seconds()
		}),
	}
}
