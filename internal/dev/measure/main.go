// Command measure produces the figures and charts in the docs, from real processes on loopback.
// It is a tool for developers, and no part of dra. Run it from the top of the repository:
//
//	go run ./internal/dev/measure storm
//	go run ./internal/dev/measure speed
//	go run ./internal/dev/measure soak
//	go run ./internal/dev/measure learn
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	root := &cobra.Command{
		Use:               "measure",
		Short:             "Produce the figures and charts in the docs",
		SilenceUsage:      true,
		SilenceErrors:     true,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
	}
	root.AddCommand(newStormCommand(), newSpeedCommand(), newSoakCommand(), newLearnCommand(), newHSSCommand(), newPipeCommand())
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second interrupt need not wait for the tidying up
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "measure:", err)
		os.Exit(1)
	}
}
