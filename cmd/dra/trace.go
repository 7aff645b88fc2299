package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"dra/internal/admin"
	"dra/internal/trace"
)

type traceFlags struct {
	admin.TraceOptions
	results []string
	count   int
	pcap    string
	verbose bool
}

func newTraceCommand() *cobra.Command {
	var f traceFlags
	cmd := &cobra.Command{
		Use:   "trace",
		Short: "Watch live requests, each with its answer",
		Long: "Shows each request as the client sent it, with the answer that the client got, until Ctrl-C.\n" +
			"Every filter given must match. Traffic never waits for a trace: one that falls behind loses\n" +
			"exchanges, and says how many.",
		Example: "  dra trace --identity sip:alice@ims.test -v\n  dra trace --errors --peer 'hss*.ims.test'\n" +
			"  dra trace --result 3002,3004 --count 100 --pcap busy.pcap\n  dra trace --pcap - | wireshark -k -i -",
		Args: takes(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := f.complete(cmd); err != nil {
				return err
			}
			return f.run(cmd)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.Identity, "identity", "", "only this `subscriber`, or a pattern such as 'tel:+1555*'")
	flags.StringVar(&f.Peer, "peer", "", "only requests from or sent to this `host`, which may be a glob")
	flags.StringSliceVar(&f.results, "result", nil, "only these result `codes`, experimental ones included")
	flags.BoolVar(&f.Errors, "errors", false, "only results other than success and redirect")
	flags.IntVar(&f.count, "count", 0, "stop after `n` exchanges")
	flags.StringVar(&f.pcap, "pcap", "", "also write a capture `file` for Wireshark; - writes only that, to standard output")
	flags.BoolVar(&f.ShowSecrets, "show-secrets", false, "do not hide authentication vectors and keys")
	flags.BoolVarP(&f.verbose, "verbose", "v", false, "show every AVP of both messages")
	return withJSON(cmd)
}

func (f *traceFlags) complete(cmd *cobra.Command) (err error) {
	for _, name := range []string{"identity", "peer", "pcap"} {
		if flag := cmd.Flag(name); flag.Changed && flag.Value.String() == "" {
			return fmt.Errorf("--%s is empty", name)
		}
	}
	switch {
	case cmd.Flag("result").Changed && len(f.results) == 0:
		return errors.New("--result is empty")
	case cmd.Flag("count").Changed && f.count < 1:
		return errors.New("--count must be at least 1")
	case f.pcap == "-" && (wantsJSON(cmd) || f.verbose):
		return errors.New("--pcap - takes standard output, which leaves none for --json or -v; give --pcap a file")
	case f.pcap == "-" && isTerminal(cmd.OutOrStdout()):
		return errors.New("a capture is not for a terminal; pipe it to Wireshark, or give --pcap a file")
	}
	f.Results, err = admin.ParseResults(f.results)
	return err
}

func (f *traceFlags) run(cmd *cobra.Command) (err error) {
	client, err := connect(cmd)
	if err != nil {
		return err
	}
	defer client.Close()
	stream, err := client.Trace(cmd.Context(), f.TraceOptions)
	if err != nil {
		return err
	}
	defer stream.Close()

	var outputs []func(trace.Exchange) error
	if f.pcap != "" { // only now, so that a mistyped filter does not cost the previous capture
		c, failed := openCapture(f.pcap, cmd.OutOrStdout())
		if failed != nil {
			return failed
		}
		defer func() { err = errors.Join(err, c.close()) }()
		outputs = append(outputs, c.write)
	}
	if f.pcap != "-" {
		outputs = append(outputs, func(e trace.Exchange) error { return printExchange(cmd, e, f.verbose) })
	}
	return f.follow(cmd, stream, outputs)
}

// follow passes exchanges on until the count is reached, the user interrupts or the agent stops.
func (f *traceFlags) follow(cmd *cobra.Command, stream *admin.Trace, outputs []func(trace.Exchange) error) error {
	notes, secrets := cmd.ErrOrStderr(), "hidden"
	if f.ShowSecrets {
		secrets = "SHOWN"
	}
	fmt.Fprintf(notes, "listening, with authentication material %s; Ctrl-C stops\n", secrets)
	var seen, dropped int
	defer func() { fmt.Fprintf(notes, "%s traced, %d dropped\n", count(seen, "exchange"), dropped) }()
	for ; f.count == 0 || seen < f.count; seen++ {
		e, err := stream.Next()
		select {
		case <-cmd.Context().Done():
			return nil
		default:
		}
		if errors.Is(err, io.EOF) {
			fmt.Fprintln(notes, "the agent has stopped")
			return nil
		} else if err != nil {
			return fmt.Errorf("the trace broke off: %w", err)
		}
		if dropped == 0 && e.Dropped > 0 {
			fmt.Fprintln(notes, "falling behind, so exchanges are being dropped; narrow the filter")
		}
		dropped += int(e.Dropped)
		for _, write := range outputs {
			if err := write(e); err != nil {
				return err
			}
		}
	}
	return nil
}
