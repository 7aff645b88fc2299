package agent

import (
	"slices"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/prometheus/client_golang/prometheus"

	"dra/internal/wire"
	"dra/overload"
)

// Collector returns the agent's metrics, which docs/monitoring.md lists. Every label value comes
// from the configuration or from a fixed set: clients that match a glob are counted under the glob.
func (a *Agent) Collector() prometheus.Collector { return collector{a} }

type collector struct{ agent *Agent }

// A metric is one family. Its values are read when it is scraped, and cost traffic nothing more.
type metric struct {
	*prometheus.Desc
	kind prometheus.ValueType
}

var allMetrics []metric

func define(kind prometheus.ValueType, name, help string, labels ...string) metric {
	m := metric{prometheus.NewDesc("dra_"+name, help, labels, nil), kind}
	allMetrics = append(allMetrics, m)
	return m
}

const (
	counted = prometheus.CounterValue
	gauged  = prometheus.GaugeValue
)

var (
	buildInfo      = define(gauged, "build_info", "Always 1.", "version")
	ready          = define(gauged, "ready", "1 while the agent should get traffic.")
	reloadsDone    = define(counted, "reloads_total", "Reloads that were applied.")
	reloadFailed   = define(gauged, "last_reload_failed", "1 if the last reload was refused.")
	certExpiry     = define(gauged, "tls_certificate_expiry_timestamp_seconds", "When the agent's certificate expires.")
	ownLoad        = define(gauged, "load_value", "The Load-Value that the agent reports; 65535 is idle.")
	ownReduction   = define(gauged, "overload_reduction_percent", "The reduction that the agent's own overload report asks for.")
	reportsInForce = define(gauged, "overload_reports", "DOIC reports from peers that are in force.", "type")

	peerConnections = define(gauged, "peer_connections", "Connections that are OKAY.", "peer")
	peerPending     = define(gauged, "pending_requests", "Requests that wait for the peer's answer.", "peer")
	peerAnswers     = define(counted, "answers_sent_total", "Answers to the peer, made by the agent or relayed from upstream.", "peer", "result", "source")
	peerFailures    = define(counted, "request_failures_total", "Requests to the peer that got no usable answer.", "peer", "reason")
	peerLatency     = define(prometheus.UntypedValue, "answer_latency_seconds", "How long the peer took to answer.", "peer")
	peerCounters    = map[counter]metric{
		requestsReceived: define(counted, "requests_received_total", "Requests from the peer.", "peer"),
		requestsSent:     define(counted, "requests_sent_total", "Requests to the peer, retries included.", "peer"),
		retriesSent:      define(counted, "retries_sent_total", "Requests to the peer that had been sent elsewhere before.", "peer"),
		requestsDiverted: define(counted, "diverted_requests_total", "Requests to the peer in place of an overloaded one.", "peer"),
		lateAnswers:      define(counted, "late_answers_total", "Answers from the peer that matched no pending request.", "peer"),
	}

	poolEntries     = define(gauged, "pool_entries", "Index entries in the pool.", "pool")
	orphanEntries   = define(gauged, "unknown_pool_entries", "Index entries whose pool is not configured.")
	poolAvailable   = define(gauged, "pool_members_available", "Members that requests can be proxied to.", "pool")
	memberStandings = define(gauged, "member_standing", "1 for the member's present standing.", "pool", "member", "standing")
	memberLoad      = define(gauged, "member_load_value", "The member's last Load-Value, while it is fresh.", "pool", "member")
	memberLimit     = define(gauged, "member_adaptive_limit", "The adaptive limit on the member; 0 for none.", "pool", "member")
)

func (collector) Describe(out chan<- *prometheus.Desc) {
	for _, m := range allMetrics {
		out <- m.Desc
	}
}

type scrape chan<- prometheus.Metric

func (out scrape) put(m metric, value float64, labels ...string) {
	out <- prometheus.MustNewConstMetric(m.Desc, m.kind, value, labels...)
}

func oneIf(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}

func (c collector) Collect(to chan<- prometheus.Metric) {
	a, out := c.agent, scrape(to)
	s := a.Status()
	out.put(buildInfo, 1, s.Version)
	out.put(ready, oneIf(s.Ready))
	out.put(reloadsDone, float64(a.reloads.Load()))
	out.put(reloadFailed, oneIf(s.ReloadFailed))
	out.put(ownLoad, float64(s.Load))
	out.put(ownReduction, float64(s.Reduction))
	if tls := a.current.Load().TLS; tls != nil {
		out.put(certExpiry, float64(tls.Certificate.Leaf.NotAfter.Unix()))
	}
	for scope := range overload.Peer + 1 {
		count := 0.0
		for _, r := range s.Reports {
			count += oneIf(r.Type == scope.String())
		}
		out.put(reportsInForce, count, scope.String())
	}
	out.pools(s.Pools)
	for label, totals := range a.totalsByLabel() {
		out.peer(label, totals)
	}
}

func (out scrape) pools(pools []PoolStatus) {
	orphans := 0.0
	for _, p := range pools {
		if len(p.Members) == 0 {
			orphans += float64(p.Entries)
			continue
		}
		available := 0.0
		for _, m := range p.Members {
			available += oneIf(m.Available)
			for _, standing := range []string{"ready", "overloaded", "silent", "drained", "down", "unknown"} {
				out.put(memberStandings, oneIf(m.Standing == standing), p.Name, m.Host, standing)
			}
			if out.put(memberLimit, float64(m.Limit), p.Name, m.Host); m.Load != nil {
				out.put(memberLoad, float64(*m.Load), p.Name, m.Host)
			}
		}
		out.put(poolEntries, float64(p.Entries), p.Name)
		out.put(poolAvailable, available, p.Name)
	}
	out.put(orphanEntries, orphans)
}

var alertedResults = []counter{resultKind(wire.UserUnknown), resultKind(diam.UnableToDeliver), resultKind(diam.TooBusy), resultKind(diam.UnableToComply)}

func (out scrape) peer(label string, t *totals) {
	out.put(peerConnections, t.connections, label)
	out.put(peerPending, t.pending, label)
	for which, m := range peerCounters {
		out.put(m, float64(t.tally[which]), label)
	}
	for reason, which := range map[string]counter{"timeout": timeouts, "link_lost": stranded, "malformed": malformedAnswers} {
		out.put(peerFailures, float64(t.tally[which]), label, reason)
	}
	for source, first := range map[string]counter{"agent": ownAnswers, "upstream": relayedAnswers} {
		for kind := range resultKinds {
			// A series that starts at its first event shows no rate for it.
			if count := t.tally[first+kind]; count > 0 || first == ownAnswers && slices.Contains(alertedResults, kind) {
				out.put(peerAnswers, float64(count), label, resultLabel(kind), source)
			}
		}
	}
	buckets := map[float64]uint64{}
	for i := range counter(latencyBuckets - 1) {
		buckets[(firstLatencyBound << i).Seconds()] = t.sum(latencies, i+1)
	}
	sum := time.Duration(t.tally[latencySum]) * time.Microsecond
	out <- prometheus.MustNewConstHistogram(peerLatency.Desc, t.sum(latencies, latencyBuckets), sum.Seconds(), buckets, label)
}

// totals are the figures of all connections, past and present, that share a label.
type totals struct {
	tally
	connections, pending float64
}

func (a *Agent) totalsByLabel() map[string]*totals {
	all := map[string]*totals{}
	of := func(label string) *totals {
		if all[label] == nil {
			all[label] = new(totals)
		}
		return all[label]
	}
	a.mu.RLock()
	defer a.mu.RUnlock()
	for _, p := range a.current.Load().Peers {
		of(p.Host)
	}
	for label, past := range a.past {
		of(label).add(past)
	}
	for c := range a.connections {
		t, now := of(c.label), c.unbanked()
		t.add(&now)
		t.connections, t.pending = t.connections+oneIf(c.okay.Load()), t.pending+float64(c.pending.Len())
	}
	return all
}
