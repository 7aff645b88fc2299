package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"text/tabwriter"

	"dra/internal/printable"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// withJSON gives a command the --json flag that [show] obeys.
func withJSON(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().Bool("json", false, "print JSON")
	return cmd
}

func wantsJSON(cmd *cobra.Command) bool { return cmd.Flag("json").Value.String() == "true" }

// show prints data as one line of JSON under --json, and otherwise as text describes it. Tabs in
// the text line up as columns. Text from peers and files goes through package printable first.
func show[T any](cmd *cobra.Command, data T, text func(w io.Writer)) error {
	if wantsJSON(cmd) {
		return json.NewEncoder(printable.JSON(cmd.OutOrStdout())).Encode(data)
	}
	var b bytes.Buffer
	text(&b)
	columns := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	if _, err := b.WriteTo(columns); err != nil {
		return err
	}
	return columns.Flush()
}

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// count writes a number with its noun.
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
