package hss

import (
	"fmt"
	"maps"
	"slices"

	"dra/internal/lab/sh"
)

const (
	maxServiceData = 32 << 10 // bytes, with the Service-Indication
	maxServices    = 64       // for each subscriber

	repositoryLimits = "the lab HSS keeps at most 64 services of 32 KiB for a subscriber"
)

// writers has the step of TS 29.328 §6.1.2.1 for each row that allows an update.
var writers = map[sh.Reference]func(draft profile, change sh.Element) *outcome{
	sh.RefRepositoryData:  writeRepository,
	sh.RefPSIActivation:   writeActivation,
	sh.RefDSAI:            writeDSAI,
	sh.RefSMSRegistration: writeSMSRegistration,
	sh.RefSTNSR:           writeSTNSR,
}

// update is Sh-Update from step 4. It makes every change or none.
func update(r *request) *outcome {
	reference, sub := r.references[0], r.subscriber
	if reference == sh.RefPSIActivation && sub.wildcard != nil {
		return refuse(sh.OperationNotAllowed, "only a distinct PSI can be activated or deactivated")
	}
	changes, err := r.changes(sh.Schema.Field(reference.Row().Elements[0]))
	if err != nil {
		return r.invalid(sh.UserData, err.Error())
	}
	batch := reference == sh.RefRepositoryData && len(changes) > 1
	if batch && r.features&sh.UpdateEff == 0 {
		return refuse(sh.UnableToComply, "several RepositoryData in one update need Update-Eff")
	}
	draft := maps.Clone(sub.profile)
	for _, change := range changes {
		if refusal := writers[reference](draft, change); refusal != nil {
			if failed := change.Repository(); batch {
				refusal.avps = append(refusal.avps, sh.RepositoryDataID.Group(
					sh.ServiceIndication.Text(failed.Service), sh.SequenceNumber.Number(uint32(failed.Sequence))))
			}
			return refusal
		}
	}
	sub.profile = draft
	author := holder{as: sh.OriginOf(r.Message), identity: r.identity}
	return &outcome{result: sh.Success, notifications: sub.notify(author, r.now)}
}

// changes returns the elements of one type in the User-Data.
func (r *request) changes(t *sh.Type) (sh.Data, error) {
	document, err := sh.DataOf(r.Message)
	if err != nil {
		return nil, err
	}
	changes := document.All(t.Name)
	switch {
	case len(changes) == 0:
		return nil, fmt.Errorf("the User-Data has no %s", sh.Schema.Path(t.Name))
	case len(changes) > maxItems, len(changes) > 1 && !t.Many:
		return nil, fmt.Errorf("the User-Data has too many %s", t.Name)
	}
	for i := range changes {
		if changes[i], err = t.Check(changes[i]); err != nil {
			return nil, err
		}
	}
	return changes, nil
}

// writeActivation is step 4. A PSI that becomes inactive is deregistered.
func writeActivation(draft profile, change sh.Element) *outcome {
	if change.Text == psiInactive && draft.text(change.Name) != psiInactive {
		delete(draft, slot{element: "SCSCFName"})
	}
	draft.set(change)
	return nil
}

// writeDSAI is step 4a.
func writeDSAI(draft profile, change sh.Element) *outcome {
	stored := draft[slotOf(change)]
	if stored == nil {
		return refuse(sh.DSAINotAvailable, "the identity has no DSAI with this tag")
	}
	draft.set(sh.Group(change.Name, slices.Concat(change.Children, stored.In(change.Name).All("ServerName"))...))
	return nil
}

// writeSMSRegistration is step 4b. An empty number deletes the stored one, and the service centre
// cannot be changed.
func writeSMSRegistration(draft profile, change sh.Element) *outcome {
	number, centre := change.Children.All("IP-SM-GW-Number"), draft[slotOf(change)].In(change.Name).All("SCAddress")
	draft.set(sh.Group(change.Name, slices.Concat(number, centre)...))
	if number[0].Text == "" && centre == nil {
		delete(draft, slotOf(change))
	}
	return nil
}

// writeSTNSR is step 4d.
func writeSTNSR(draft profile, change sh.Element) *outcome {
	if draft[slotOf(change)] == nil {
		return refuse(sh.OperationNotAllowed, "the subscriber has no STN-SR, and so no SRVCC")
	}
	draft.set(change)
	return nil
}

// writeRepository is step 6.
func writeRepository(draft profile, e sh.Element) *outcome {
	change := e.Repository()
	stored, exists := draft.repository(change.Service)
	var expected uint16
	if exists {
		expected = sh.NextSequence(stored.Sequence)
	}
	switch {
	case change.Sequence != expected:
		return refuse(sh.OutOfSync, fmt.Sprintf("the sequence number must be %d, not %d", expected, change.Sequence))
	case change.Data == nil && !exists:
		return refuse(sh.OperationNotAllowed, "there is no such repository data to remove")
	case change.Data == nil:
		delete(draft, slotOf(e))
	case len(change.Service)+len(change.Data.XML) > maxServiceData, !exists && draft.services() >= maxServices:
		return refuse(sh.TooMuchData, repositoryLimits)
	default:
		draft.set(e)
	}
	return nil
}
