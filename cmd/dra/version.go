package main

import (
	"fmt"
	"io"
	"runtime"

	"github.com/spf13/cobra"

	"dra/internal/version"
)

type buildInfo struct {
	Version  string `json:"version"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

func newVersionCommand() *cobra.Command {
	return withJSON(&cobra.Command{
		Use:     "version",
		Short:   "Print the version of this binary",
		Long:    "Print the version of this binary. dra status shows that of the running agent.",
		Example: "  dra version\n  dra version --json",
		Args:    takes(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			b := buildInfo{Version: version.String(), Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH}
			return show(cmd, b, func(w io.Writer) { fmt.Fprintf(w, "dra %s (%s, %s)\n", b.Version, b.Go, b.Platform) })
		},
	})
}
