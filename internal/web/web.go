// Package web serves the agent's read-only HTTP side: metrics, health checks and the status page.
package web

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"dra/agent"
)

// Routes returns the routes of the metrics listener.
func Routes(_ *agent.Agent, collectors ...prometheus.Collector) *http.ServeMux {
	mux, registry := http.NewServeMux(), prometheus.NewRegistry()
	registry.MustRegister(collectors...)
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	return mux
}
