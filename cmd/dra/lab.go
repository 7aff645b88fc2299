package main

import (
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
		verbose      bool
	)
	cmd := &cobra.Command{
		Use:   "hss",
		Short: "Run a small Sh HSS",
		Long: "Serves Sh-Pull, Sh-Update and Sh-Subs-Notif, and sends Sh-Notif. It is for labs: any peer may\n" +
			"connect, and changes last until it stops. Without --subscribers it holds sip:alice@ims.test and\n" +
			"sip:bob@ims.test, each with repository data for the service voicemail.",
		Example: "  dra lab hss\n" +
			"  dra lab hss --origin-host hss2.ims.test --listen 127.0.0.1:3870 --subscribers configs/lab-subscribers.yaml",
		Args: takes(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := checkNames(cmd, "origin-host", "origin-realm"); err != nil {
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
			return hss.New(self, subscribers, log).Serve(cmd.Context(), listener)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&listen, "listen", "127.0.0.1:3869", "TCP `address` to listen on")
	flags.StringVar(&self.Host, "origin-host", "hss1."+labRealm, "Diameter `name` of this HSS")
	flags.StringVar(&self.Realm, "origin-realm", labRealm, "`realm` of this HSS")
	flags.StringVar(&file, "subscribers", "", "YAML subscriber `file` (default: the built-in alice and bob)")
	flags.BoolVarP(&verbose, "verbose", "v", false, "log every request")
	return cmd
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
