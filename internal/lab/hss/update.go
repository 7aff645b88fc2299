package hss

import (
	"encoding/xml"
	"errors"
	"fmt"
	"maps"

	"dra/internal/lab/sh"
)

const (
	maxServiceData = 32 << 10 // bytes, with the Service-Indication
	maxServices    = 64       // for each subscriber

	repositoryLimits = "the lab HSS keeps at most 64 services of 32 KiB for a subscriber"
)

// update is Sh-Update from step 4c of TS 29.328 §6.1.2.1. It makes every change or none.
func update(r *request) *outcome {
	changes, err := parseChanges(r.avps.Text(sh.UserData))
	if err != nil {
		return r.invalid(sh.UserData, err.Error())
	}
	if len(changes) > 1 && r.features&sh.UpdateEff == 0 {
		return refuse(sh.UnableToComply, "several RepositoryData in one update need Update-Eff")
	}
	draft := maps.Clone(r.subscriber.repository)
	for _, change := range changes {
		if refusal := apply(draft, change); refusal != nil {
			if len(changes) > 1 {
				refusal.avps = append(refusal.avps, sh.RepositoryDataID.Group(
					sh.ServiceIndication.Text(change.Service), sh.SequenceNumber.Number(uint32(change.Sequence))))
			}
			return refusal
		}
	}
	r.subscriber.repository = draft
	out := &outcome{result: sh.Success}
	for _, change := range changes {
		out.notifications = append(out.notifications, r.subscriber.notify(change, sh.OriginOf(r.Message), r.now)...)
	}
	return out
}

// apply is step 6.
func apply(repository map[string]sh.Repository, change sh.Repository) *outcome {
	stored, exists := repository[change.Service]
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
		delete(repository, change.Service)
	case len(change.Service)+len(change.Data.XML) > maxServiceData, !exists && len(repository) >= maxServices:
		return refuse(sh.TooMuchData, repositoryLimits)
	default:
		repository[change.Service] = change
	}
	return nil
}

// parseChanges is stricter than [sh.DataOf], which cannot tell a missing SequenceNumber from 0.
func parseChanges(userData string) ([]sh.Repository, error) {
	var document struct {
		XMLName xml.Name `xml:"Sh-Data"`
		Items   []struct {
			Service  string          `xml:"ServiceIndication"`
			Sequence *uint16         `xml:"SequenceNumber"`
			Data     *sh.ServiceData `xml:"ServiceData"`
		} `xml:"RepositoryData"`
	}
	if err := xml.Unmarshal([]byte(userData), &document); err != nil {
		return nil, fmt.Errorf("the User-Data is not an Sh-Data document: %w", err)
	}
	if len(document.Items) == 0 || len(document.Items) > maxItems {
		return nil, fmt.Errorf("an update needs 1 to %d RepositoryData", maxItems)
	}
	var changes []sh.Repository
	for _, item := range document.Items {
		if item.Service == "" || item.Sequence == nil {
			return nil, errors.New("each RepositoryData needs a ServiceIndication and a SequenceNumber")
		}
		if item.Data != nil {
			var err error
			if item.Data, err = sh.NewServiceData(item.Data.XML); err != nil {
				return nil, err
			}
		}
		changes = append(changes, sh.Repository{Service: item.Service, Sequence: *item.Sequence, Data: item.Data})
	}
	return changes, nil
}
