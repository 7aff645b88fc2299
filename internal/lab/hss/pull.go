package hss

import (
	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/lab/sh"
)

// pull is Sh-Pull from step 5 of TS 29.328 §6.1.1.1. Step 4 cannot arise, since requests are
// served one at a time.
func pull(r *request) *outcome {
	return &outcome{result: sh.Success, avps: r.userData()}
}

// userData returns the User-Data for a request, or nothing when none of the data is available.
func (r *request) userData() []*diam.AVP {
	d := document{subscriber: r.subscriber}
	for _, reference := range r.references {
		d.add(reference, r)
	}
	if !d.available {
		return nil
	}
	return []*diam.AVP{d.AVP()}
}

// document is an Sh-Data being filled in. What is unavailable appears as an empty element.
type document struct {
	sh.Data
	subscriber *subscriber
	available  bool // whether any element has content
}

func (d *document) add(reference sh.Reference, r *request) {
	sub := d.subscriber
	switch reference {
	case sh.RefRepositoryData:
		for _, service := range r.services {
			stored, ok := sub.repository[service]
			stored.Service = service
			d.Repository = append(d.Repository, stored)
			d.available = d.available || ok
		}
	case sh.RefPublicIdentity:
		d.addIdentitySets(r.sets)
	case sh.RefUserState:
		state := 0 // NOT_REGISTERED
		if sub.registered() {
			state = 1
		}
		ensure(&d.IMS).UserState, d.available = &state, true
	case sh.RefSCSCFName:
		ensure(&d.IMS).SCSCFName = d.element(sub.scscf)
	case sh.RefMSISDN:
		ensure(&d.PublicIdentifiers).MSISDN = d.list(sub.msisdn)
	case sh.RefIMSI:
		ensure(&ensure(&d.Extension).Private).IMSI = d.element(sub.imsi)
	case sh.RefPrivateIdentity:
		ensure(&ensure(&d.Extension).Private).Identities = d.list(sub.impi)
	}
}

// addIdentitySets puts a single set in PublicIdentifiers, and each of several under its own name.
func (d *document) addIdentitySets(sets []int32) {
	switch len(sets) {
	case 0:
		ensure(&d.PublicIdentifiers).Public = d.identities(sh.AllIdentities)
	case 1:
		ensure(&d.PublicIdentifiers).Public = d.identities(sets[0])
	default:
		e := ensure(&d.Extension)
		elements := [...]**sh.Identifiers{
			sh.AllIdentities: &e.All, sh.RegisteredIdentities: &e.Registered,
			sh.ImplicitIdentities: &e.Implicit, sh.AliasIdentities: &e.Alias,
		}
		for _, set := range sets {
			ensure(elements[set]).Public = d.identities(set)
		}
	}
}

func (d *document) identities(set int32) []string {
	if set == sh.RegisteredIdentities && !d.subscriber.registered() {
		return nil
	}
	d.available = true
	return d.subscriber.public
}

func (d *document) element(value string) *string {
	d.available = d.available || value != ""
	return &value
}

func (d *document) list(value string) []string {
	if value == "" {
		return nil
	}
	d.available = true
	return []string{value}
}

func (sub *subscriber) registered() bool { return sub.scscf != "" }

// ensure returns an optional element, creating it on first use.
func ensure[T any](element **T) *T {
	if *element == nil {
		*element = new(T)
	}
	return *element
}
