package main

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"dra/internal/config"
	"dra/internal/printable"
	"dra/slf"
)

func newSLFCommand() *cobra.Command {
	return newGroup("slf", "Change and query the subscriber index", "  dra slf import subscribers.csv\n  dra slf lookup +15550100",
		newImportCommand(), newLookupCommand())
}

// withIndex runs a command on the index that the configuration names.
func withIndex(run func(cmd *cobra.Command, args []string, c *config.Config, index *slf.Index) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		c, err := config.Load(configPath(cmd))
		if err != nil {
			return err
		}
		index, err := slf.Open(c.Index)
		if err != nil {
			return err
		}
		defer index.Close()
		return run(cmd, args, c, index)
	}
}

func newImportCommand() *cobra.Command {
	return withJSON(&cobra.Command{
		Use:     "import FILE",
		Short:   "Load a subscriber file, all or nothing",
		Example: "  dra slf import subscribers.csv",
		Args:    takes(1),
		RunE: withIndex(func(cmd *cobra.Command, args []string, c *config.Config, index *slf.Index) error {
			f, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer f.Close()
			s, err := index.Import(cmd.Context(), f, slf.ImportOptions{Name: args[0], Pools: c.PoolNames()})
			if err != nil {
				return err
			}
			return show(cmd, s, func(w io.Writer) {
				fmt.Fprintf(w, "%d added, %d moved, %d removed, %d unchanged\n", s.Added, s.Moved, s.Removed, s.Unchanged)
			})
		}),
	})
}

func newLookupCommand() *cobra.Command {
	return withJSON(&cobra.Command{
		Use:     "lookup IDENTITY",
		Short:   "Print an identity's pool, and the entry that matched",
		Example: "  dra slf lookup sip:alice@ims.test",
		Args:    takes(1),
		RunE: withIndex(func(cmd *cobra.Command, args []string, _ *config.Config, index *slf.Index) error {
			m, err := index.Lookup(args[0])
			if err != nil {
				return err
			}
			return show(cmd, m, func(w io.Writer) { fmt.Fprintf(w, "%s\t%s\n", printable.Line(m.Pool), printable.Line(m.Entry)) })
		}),
	})
}
