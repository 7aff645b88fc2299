package as

import (
	"context"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"dra/internal/lab/sh"
)

// Query names a user and some of that user's data.
type Query struct {
	User       sh.User
	UserName   string // the private identity; optional
	References []sh.Reference
	Services   []string // Service-Indications, for repository data
}

// RepositoryQuery names a user's repository data for one service.
func RepositoryQuery(user sh.User, service string) Query {
	return Query{User: user, References: []sh.Reference{sh.RefRepositoryData}, Services: []string{service}}
}

// Select sets the data from Data-References written as names or numbers. Naming a service implies
// repository data, and naming nothing means the user's public identities.
func (q *Query) Select(references, services []string) error {
	q.References, q.Services = nil, services
	for _, text := range references {
		reference, err := sh.ParseReference(text)
		if err != nil {
			return err
		}
		q.References = append(q.References, reference)
	}
	if len(services) > 0 && !slices.Contains(q.References, sh.RefRepositoryData) {
		q.References = append(q.References, sh.RefRepositoryData)
	}
	if len(q.References) == 0 {
		q.References = []sh.Reference{sh.RefPublicIdentity}
	}
	return nil
}

func (q Query) avps() []*diam.AVP {
	features := sh.LabFeatures.AVP()
	if len(q.References) > 1 || len(q.Services) > 1 {
		features = sh.NotifEff.AVP()
		features.Flags |= avp.Mbit // the request makes no sense without it (TS 29.229 §7.2)
	}
	avps := []*diam.AVP{features, q.User.AVP()}
	if q.UserName != "" {
		avps = append(avps, sh.UserName.Text(q.UserName))
	}
	for _, service := range q.Services {
		avps = append(avps, sh.ServiceIndication.Text(service))
	}
	for _, reference := range q.References {
		avps = append(avps, sh.DataReference.Enum(int32(reference)))
	}
	return avps
}

// Pull is Sh-Pull. Like every procedure it returns the last answer, if there was one, and an error
// unless that answer is a success.
func (c *Client) Pull(ctx context.Context, q Query) (*diam.Message, error) {
	return c.transact(ctx, sh.Pull, q.User, q.avps())
}

// Change is new repository data for one service.
type Change struct {
	User     sh.User
	UserName string
	Service  string
	Data     *sh.ServiceData // nil removes the data
	Sequence *uint16         // nil pulls the stored number first, and sends the one that follows it
}

// Update is Sh-Update of repository data.
func (c *Client) Update(ctx context.Context, change Change) (*diam.Message, error) {
	q := RepositoryQuery(change.User, change.Service)
	q.UserName = change.UserName
	item := sh.Repository{Service: change.Service, Data: change.Data}
	if change.Sequence != nil {
		item.Sequence = *change.Sequence
	} else {
		answer, err := c.Pull(ctx, q)
		if err != nil {
			return answer, err
		}
		stored, err := sh.DataOf(answer)
		if err != nil {
			return answer, err
		}
		if len(stored.Repository) > 0 && stored.Repository[0].Data != nil {
			item.Sequence = sh.NextSequence(stored.Repository[0].Sequence)
		}
	}
	q.Services = nil // a PUR has its keys inside User-Data
	return c.transact(ctx, sh.Update, q.User, append(q.avps(), sh.Data{Repository: []sh.Repository{item}}.AVP()))
}
