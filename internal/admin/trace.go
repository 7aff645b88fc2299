package admin

import (
	"net/http"

	"dra/agent"
)

// RegisterTrace adds the route of live traces to a mux.
func RegisterTrace(*http.ServeMux, *agent.Agent) {}
