package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"dra/internal/lab/as"
	"dra/internal/lab/sh"
)

// dataFlags choose the data of a pull or a subscription: its references and their access keys.
type dataFlags struct {
	references, services, sets, tags, nodes []string
	server, domain, location                string
}

func addDataFlags(cmd *cobra.Command) *dataFlags {
	var f dataFlags
	flags := cmd.Flags()
	flags.StringSliceVar(&f.references, "reference", nil,
		"Data-References, as a `list` of names or numbers (default: IMSPublicIdentity, unless --service or --dsai-tag is given)")
	flags.StringArrayVar(&f.services, "service", nil, "Service-Indication `name` of repository data; repeatable")
	flags.StringSliceVar(&f.sets, "identity-set", nil, "Identity-Sets, as a `list` of all, registered, implicit and alias")
	flags.StringVar(&f.server, "server-name", "", "SIP `URI` of the AS, for InitialFilterCriteria and DSAI")
	flags.StringArrayVar(&f.tags, "dsai-tag", nil, "DSAI-Tag `name`; repeatable")
	return &f
}

// addDomainFlags adds the keys of the data that can only be pulled.
func (f *dataFlags) addDomainFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.domain, "requested-domain", "", "`domain` of LocationInformation or UserState: cs or ps")
	flags.StringSliceVar(&f.nodes, "requested-nodes", nil, "nodes of the ps domain, as a `list` of mme, sgsn and twan")
	flags.StringVar(&f.location, "current-location", "", "Current-Location `value`: 1 asks for an active retrieval (default: 0, with LocationInformation)")
}

var nodeBits = map[string]uint32{"mme": sh.NodeMME, "sgsn": sh.NodeSGSN, "twan": sh.NodeTWAN}

// fill completes a query. A key that is missing is for the HSS to refuse.
func (f *dataFlags) fill(q *as.Query) (err error) {
	q.Services, q.DSAITags, q.ServerName = f.services, f.tags, f.server
	for _, text := range f.sets {
		set, err := sh.IdentitySet.Parse(text)
		if err != nil {
			return fmt.Errorf("--identity-set: %w", err)
		}
		q.IdentitySets = append(q.IdentitySets, set)
	}
	for _, node := range f.nodes {
		bit, known := nodeBits[strings.ToLower(node)]
		if !known {
			return fmt.Errorf("--requested-nodes: %q is not mme, sgsn or twan", node)
		}
		q.Nodes |= bit
	}
	if q.Domain, err = optionalValue(sh.RequestedDomain, f.domain); err != nil {
		return fmt.Errorf("--requested-domain: %w", err)
	}
	if q.CurrentLocation, err = optionalValue(sh.CurrentLocation, f.location); err != nil {
		return fmt.Errorf("--current-location: %w", err)
	}
	return q.Select(f.references)
}

func optionalValue(t sh.Attribute, text string) (*int32, error) {
	if text == "" {
		return nil, nil
	}
	value, err := t.Parse(text)
	return &value, err
}
