package main

import (
	"cmp"
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/spf13/cobra"

	"dra/internal/dictionary"
	"dra/internal/lab/as"
	"dra/internal/lab/cx"
	"dra/internal/lab/s6a"
	"dra/internal/lab/sh"
)

func newUARCommand() *cobra.Command {
	var uar cx.Authorization
	cmd := &cobra.Command{
		Use:   "uar URI",
		Short: "Ask whether a user may register, as an I-CSCF would (Cx UAR)",
		Long:  "Sends a User-Authorization-Request about a SIP or tel URI, and prints the answer.",
		Example: "  dra send uar sip:alice@ims.test\n" +
			"  dra send uar tel:+15550100 --user-name alice@ims.test --visited-network ims.example.net",
	}
	flags := cmd.Flags()
	flags.StringVar(&uar.Private, "user-name", "", "private `identity` to send as User-Name (default: the SIP URI's USER@DOMAIN)")
	flags.StringVar(&uar.Visited, "visited-network", "", "Visited-Network-Identifier, a `name` (default: the origin realm)")
	flags.BoolVar(&uar.Emergency, "emergency", false, "ask for an emergency registration")
	return withRequest(cmd, "cscf1", dictionary.Cx, cx.UserAuthorization, func(uri string, from sh.Node) (sh.AVPs, error) {
		uar.Public, uar.Visited = uri, cmp.Or(uar.Visited, from.Realm)
		return uar.AVPs()
	})
}

func newLIRCommand() *cobra.Command {
	var lir cx.Location
	cmd := &cobra.Command{
		Use:     "lir URI",
		Short:   "Ask which S-CSCF serves a user, as an I-CSCF would (Cx LIR)",
		Long:    "Sends a Location-Info-Request about a SIP or tel URI, and prints the answer.",
		Example: "  dra send lir sip:alice@ims.test\n  dra send lir tel:+15550100 --originating",
	}
	cmd.Flags().BoolVar(&lir.Originating, "originating", false, "ask about a call from the user, not to the user")
	return withRequest(cmd, "cscf1", dictionary.Cx, cx.LocationInfo, func(uri string, _ sh.Node) (sh.AVPs, error) {
		lir.Public = uri
		return lir.AVPs()
	})
}

const plmnHelp = "the visited network, as `MCC-MNC` (default: the IMSI's own)"

func newAIRCommand() *cobra.Command {
	var air s6a.Authentication
	cmd := &cobra.Command{
		Use:   "air IMSI",
		Short: "Fetch authentication vectors, as an MME would (S6a AIR)",
		Long: "Sends an Authentication-Information-Request and prints the answer, keys included.\n" +
			"A real HSS advances the subscriber's sequence number, so use a test subscriber.",
		Example: "  dra send air 001010000000001\n  dra send air 001010000000001 --plmn 999-70 --vectors 3",
	}
	cmd.Flags().StringVar(&air.PLMN, "plmn", "", plmnHelp)
	cmd.Flags().Uint32Var(&air.Vectors, "vectors", 1, "ask for this `many` E-UTRAN vectors")
	return withRequest(cmd, "mme1", dictionary.S6a, diam.AuthenticationInformation, func(imsi string, _ sh.Node) (sh.AVPs, error) {
		if air.Vectors < 1 || air.Vectors > s6a.MaxVectors {
			return nil, fmt.Errorf("--vectors must be from 1 to %d", s6a.MaxVectors)
		}
		air.IMSI = imsi
		return air.AVPs()
	})
}

func newULRCommand() *cobra.Command {
	var (
		ulr s6a.Location
		rat string
	)
	cmd := &cobra.Command{
		Use:   "ulr IMSI",
		Short: "Attach a subscriber, as an MME would (S6a ULR)",
		Long: "Sends an Update-Location-Request and prints the answer. A real HSS takes this command for the\n" +
			"subscriber's MME and cancels the one before, so use a test subscriber.",
		Example: "  dra send ulr 001010000000001\n  dra send ulr 001010000000001 --plmn 999-70 --ulr-flags 0x26",
	}
	flags := cmd.Flags()
	flags.StringVar(&ulr.PLMN, "plmn", "", plmnHelp)
	flags.StringVar(&rat, "rat", "EUTRAN", "RAT-Type, as a `name` or number")
	flags.Uint32Var(&ulr.Flags, "ulr-flags", s6a.InitialAttach, "ULR-Flags, as a `number`; the default is an initial attach at an MME")
	return withRequest(cmd, "mme1", dictionary.S6a, diam.UpdateLocation, func(imsi string, _ sh.Node) (_ sh.AVPs, err error) {
		if ulr.RAT, err = sh.ParseRAT(rat); err != nil {
			return nil, fmt.Errorf("--rat: %w", err)
		}
		ulr.IMSI = imsi
		return ulr.AVPs()
	})
}

// withRequest is withClient for a command that sends one request, whose own AVPs follow from the
// argument and the sender. They are checked before anything connects.
func withRequest(cmd *cobra.Command, name string, application, command uint32, own func(argument string, from sh.Node) (sh.AVPs, error)) *cobra.Command {
	return withClient(cmd, name, func(argument string, o *as.Options) (procedure, error) {
		o.Application = application
		return func(client *as.Client) error {
			avps, err := own(argument, o.Self)
			if err == nil {
				_, err = client.Send(cmd.Context(), as.NewDraft(application, command, avps...))
			}
			return err
		}, nil
	})
}
