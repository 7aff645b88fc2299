package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"dra/internal/dictionary"
	"dra/internal/printable"
	"dra/internal/trace"
	"dra/internal/wire"
)

// tracedExchange is a line of dra trace --json.
type tracedExchange struct {
	trace.Summary
	Request dictionary.Message `json:"request"`
	Answer  dictionary.Message `json:"answer"`
}

func printExchange(cmd *cobra.Command, e trace.Exchange, verbose bool) error {
	if wantsJSON(cmd) {
		return json.NewEncoder(printable.JSON(cmd.OutOrStdout())).Encode(tracedExchange{e.Summary, dictionary.Decode(e.Request), dictionary.Decode(e.Answer)})
	}
	var b strings.Builder
	if e.Dropped > 0 {
		fmt.Fprintf(&b, "(%s dropped)\n", count(int(e.Dropped), "exchange"))
	}
	fmt.Fprintf(&b, "%s  %s\n%14s%s\n", e.Time.Local().Format("15:04:05.000"), requestLine(e), "", answerLine(e.Summary))
	printRules(&b, strings.Repeat(" ", 14), e.Rules)
	if verbose { // one tree after the other: Session-Ids and XML are too wide for columns
		for line := range strings.Lines(dictionary.Decode(e.Request).String() + dictionary.Decode(e.Answer).String()) {
			b.WriteString("    " + line)
		}
		b.WriteString("\n")
	}
	_, err := io.WriteString(cmd.OutOrStdout(), b.String())
	return err
}

func requestLine(e trace.Exchange) string {
	line := fmt.Sprintf("%s  %s %s", e.Client, dictionary.ApplicationName(wire.Message(e.Request).Application()), dictionary.CommandName(e.Request))
	if e.Identity != "" {
		line += "  " + e.Identity
	}
	if len(e.Tried) > 0 {
		line += "  → " + strings.Join(e.Tried, ", then ")
	}
	if len(e.Searched) > 0 {
		line += "  (searched " + strings.Join(e.Searched, ", ") + ")"
	}
	return printable.Line(line)
}

func answerLine(s trace.Summary) string {
	result := "no result"
	if s.Result != 0 {
		result = strings.TrimSpace(fmt.Sprint(s.Result, " ", s.ResultName))
	}
	line := fmt.Sprintf("← %s from %s in %s ms", result, cmp.Or(s.AnsweredBy, "an unnamed host"), figure(s.Latency))
	if s.ErrorMessage != "" {
		line += ": " + s.ErrorMessage
	}
	if s.Hidden {
		line += "  (secrets hidden)"
	}
	return printable.Line(line)
}
