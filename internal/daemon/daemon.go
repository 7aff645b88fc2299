// Package daemon is the whole of "dra serve": the agent, and the servers that operate it.
package daemon

import (
	"context"
	"errors"
	"net"
	"net/http"

	"go.uber.org/zap"

	"dra/agent"
	"dra/internal/admin"
	"dra/internal/config"
)

// A Daemon is an agent with its admin API.
type Daemon struct {
	*agent.Agent
	config *config.Config // as it was at the start
	log    *zap.Logger
	socket net.Listener
}

// Open takes everything that can fail: the configuration, the index and every socket.
func Open(configPath string, log *zap.Logger) (*Daemon, error) {
	c, err := config.Load(configPath)
	if err != nil {
		return nil, err
	}
	d := &Daemon{config: c, log: log}
	if d.Agent, err = agent.Open(configPath, log); err != nil {
		return nil, admin.Advise(err)
	}
	if d.socket, err = admin.Listen(c.Admin); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

// Run serves until ctx ends, and then releases everything.
func (d *Daemon) Run(ctx context.Context) error {
	mux := http.NewServeMux()
	subscribers := &admin.Subscribers{Path: d.config.Index, Index: d.Index(), Writer: d.Index(), Pools: d.HoldPools}
	subscribers.Register(mux)
	stopAdmin := admin.Serve(d.socket, mux, zap.NewStdLog(d.log))
	d.Serve(ctx)
	stopAdmin()
	return d.Close()
}
