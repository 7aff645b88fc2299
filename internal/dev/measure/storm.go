package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"
)

// A storm is the traffic that every run is offered. Loads are multiples of the pool's capacity.
type storm struct {
	capacity              int // of each HSS
	connections           int
	calmLoad, stormLoad   float64
	before, during, after time.Duration
	urgentShare           float64
	urgentPriority        uint32
}

func (s storm) poolCapacity() float64 { return float64(poolSize * s.capacity) }

// A defence is what stands between the storm and the HSSs in one run.
type defence struct {
	name     string
	doic     bool // the HSSs report their overload
	adaptive bool // the agent limits what is outstanding to each
}

var defences = []defence{
	{name: "HSSs with DOIC", doic: true, adaptive: true},
	{name: "HSSs without DOIC", adaptive: true},
	{name: "Protection off"},
}

func newStormCommand() *cobra.Command {
	var (
		s        storm
		plotPath string
	)
	cmd := &cobra.Command{
		Use:   "storm",
		Short: "Overload a pool of two HSSs: with DOIC, without it, and with protection off",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if s.capacity <= 0 || s.calmLoad <= 0 || s.stormLoad <= 0 || min(s.before, s.during, s.after) < time.Second {
				return errors.New("the capacity and the loads must be above 0, and each phase at least 1s")
			}
			if _, err := os.Stat(filepath.Dir(plotPath)); err != nil {
				return fmt.Errorf("--plot: %w", err)
			}
			runs, err := s.runAll(cmd.Context(), cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			s.printTable(cmd.OutOrStdout(), runs)
			return s.draw(plotPath, runs)
		},
	}
	flags := cmd.Flags()
	flags.IntVar(&s.capacity, "capacity", 1000, "`requests` a second that each HSS can serve")
	flags.IntVar(&s.connections, "connections", 4, "`number` of clients")
	flags.Float64Var(&s.calmLoad, "calm-load", 0.5, "load before and after the storm, as a `multiple` of the pool's capacity")
	flags.Float64Var(&s.stormLoad, "storm-load", 5, "load in the storm, as a `multiple` of the pool's capacity")
	flags.DurationVar(&s.before, "before", 5*time.Second, "length of the calm before the storm")
	flags.DurationVar(&s.during, "storm", 20*time.Second, "length of the storm")
	flags.DurationVar(&s.after, "after", 15*time.Second, "length of the calm after the storm")
	flags.Float64Var(&s.urgentShare, "urgent", 0.05, "`share` of requests that are urgent")
	flags.Uint32Var(&s.urgentPriority, "urgent-priority", 2, "DRMP `value` of urgent requests")
	flags.StringVar(&plotPath, "plot", "docs/storm.svg", "SVG `file` to write")
	return cmd
}

func (s storm) runAll(ctx context.Context, progress io.Writer) (runs []stormRun, err error) {
	dir, err := os.MkdirTemp("", "measure")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	dra, err := buildDRA(ctx, dir)
	if err != nil {
		return nil, err
	}
	for _, d := range defences {
		fmt.Fprintf(progress, "%s: running for %v\n", d.name, s.before+s.during+s.after)
		run, err := s.run(ctx, dra, d)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", d.name, err)
		}
		for i, name := range []string{"before", "storm", "after"} {
			fmt.Fprintf(progress, "  %-6s  %s\n", name, describe(run.Phases[i].All))
		}
		runs = append(runs, run)
	}
	return runs, nil
}
