package main

import (
	"errors"
	"fmt"
	"net"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"dra/internal/hostname"
	"dra/internal/lab/hss"
	"dra/internal/lab/link"
	"dra/internal/lab/sh"
)

const labRealm = "ims.test"

func newLabCommand() *cobra.Command {
	return newGroup("lab", "Run stand-ins for the nodes around an agent", "  dra lab hss", newLabHSSCommand())
}

func newLabHSSCommand() *cobra.Command {
	var (
		self         sh.Node
		listen, file string
		capacity     hss.Capacity
		verbose      bool
	)
	cmd := &cobra.Command{
		Use:   "hss",
		Short: "Run a small HSS",
		Long: "Serves Sh-Pull, Sh-Update and Sh-Subs-Notif, and sends Sh-Notif. It gives a minimal answer to\n" +
			"Cx UAR and LIR, and to S6a AIR and ULR. It is for labs: any peer may connect, and changes last\n" +
			"until it stops. Without --subscribers it holds sip:alice@ims.test (IMSI 001010000000001) and\n" +
			"sip:bob@ims.test (001010000000002), each with repository data for the service voicemail.\n" +
			"An edit to the subscriber file takes effect at once, and notifies the ASs that subscribed.",
		Example: "  dra lab hss\n" +
			"  dra lab hss --capacity 1000 --doic --load\n" +
			"  dra lab hss --origin-host hss2.ims.test --listen 127.0.0.1:3870 --subscribers configs/lab-subscribers.yaml",
		Args: takes(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := checkNames(cmd, "origin-host", "origin-realm"); err != nil {
				return err
			}
			if err := checkCapacity(capacity); err != nil {
				return err
			}
			address, err := link.ParseAddress(listen)
			if err != nil {
				return fmt.Errorf("--listen: %w", err)
			}
			subscribers, err := hss.Load(file)
			if err != nil {
				return err
			}
			listener, err := net.Listen("tcp", address)
			if err != nil {
				return err
			}
			level := zap.InfoLevel
			if verbose {
				level = zap.DebugLevel
			}
			log := newLogger(cmd.ErrOrStderr(), level)
			log.Info("lab HSS listening", zap.String("host", self.Host),
				zap.Stringer("address", listener.Addr()), zap.Int("subscribers", subscribers.Len()))
			server := hss.New(self, subscribers, log)
			server.SetCapacity(capacity)
			return server.Serve(cmd.Context(), listener)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&listen, "listen", "127.0.0.1:3869", "TCP `address` to listen on")
	flags.StringVar(&self.Host, "origin-host", "hss1."+labRealm, "Diameter `name` of this HSS")
	flags.StringVar(&self.Realm, "origin-realm", labRealm, "`realm` of this HSS")
	flags.StringVar(&file, "subscribers", "", "YAML subscriber `file` (default: the built-in alice and bob)")
	flags.IntVar(&capacity.Rate, "capacity", 0, "serve this `many` requests a second, and queue the rest (default: no limit)")
	flags.BoolVar(&capacity.DOIC, "doic", false, "send overload reports to requests that offer DOIC; needs --capacity")
	flags.BoolVar(&capacity.Load, "load", false, "send a load report in every answer; needs --capacity")
	flags.BoolVarP(&verbose, "verbose", "v", false, "log every request")
	return cmd
}

func checkCapacity(c hss.Capacity) error {
	switch {
	case c.Rate < 0 || c.Rate > hss.MaxCapacity:
		return fmt.Errorf("--capacity must be from 1 to %d, or 0 for no limit", hss.MaxCapacity)
	case c.Rate == 0 && (c.DOIC || c.Load):
		return errors.New("--doic and --load report on the queue, so they need --capacity")
	}
	return nil
}

// checkNames checks those of the flags that were given, each of which takes a host name or realm.
func checkNames(cmd *cobra.Command, names ...string) error {
	for _, name := range names {
		if flag := cmd.Flag(name); flag.Changed && !hostname.Valid(flag.Value.String()) {
			return fmt.Errorf("--%s: %q is not a host name or realm", name, flag.Value)
		}
	}
	return nil
}
