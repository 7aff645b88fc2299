package as

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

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

	// The other access keys of TS 29.328 table 7.6.1. None is sent unless it is set.
	IdentitySets    []int32
	ServerName      string
	DSAITags        []string
	Domain          *int32 // Requested-Domain
	CurrentLocation *int32 // a query for a location that lacks it asks for no active retrieval
	Nodes           uint32 // Requested-Nodes
}

// RepositoryQuery names a user's repository data for one service.
func RepositoryQuery(user sh.User, service string) Query {
	return Query{User: user, References: []sh.Reference{sh.RefRepositoryData}, Services: []string{service}}
}

// Select sets the data from Data-References written as names or numbers. A service, a DSAI tag or an
// identity set implies its data, and naming nothing means the user's public identities.
func (q *Query) Select(references []string) error {
	q.References = nil
	for _, text := range references {
		reference, err := sh.ParseReference(text)
		if err != nil {
			return err
		}
		q.References = append(q.References, reference)
	}
	imply := func(reference sh.Reference, implied bool) {
		if implied && !q.wants(reference) {
			q.References = append(q.References, reference)
		}
	}
	imply(sh.RefRepositoryData, len(q.Services) > 0)
	imply(sh.RefDSAI, len(q.DSAITags) > 0)
	imply(sh.RefPublicIdentity, len(q.IdentitySets) > 0 || len(q.References) == 0)
	return nil
}

func (q Query) wants(reference sh.Reference) bool { return slices.Contains(q.References, reference) }

func (q Query) avps() []*diam.AVP {
	features := sh.LabFeatures.AVP()
	if len(q.References) > 1 || len(q.Services) > 1 || len(q.IdentitySets) > 1 {
		features = sh.NotifEff.AVP()
		features.Flags |= avp.Mbit // the request makes no sense without it (TS 29.229 §7.2)
	}
	avps := []*diam.AVP{features, q.User.AVP()}
	if q.UserName != "" {
		avps = append(avps, sh.UserName.Text(q.UserName))
	}
	if q.ServerName != "" {
		avps = append(avps, sh.ServerName.Text(q.ServerName))
	}
	for _, service := range q.Services {
		avps = append(avps, sh.ServiceIndication.Text(service))
	}
	for _, reference := range q.References {
		avps = append(avps, sh.DataReference.Enum(int32(reference)))
	}
	for _, set := range q.IdentitySets {
		avps = append(avps, sh.IdentitySet.Enum(set))
	}
	if q.Domain != nil {
		avps = append(avps, sh.RequestedDomain.Enum(*q.Domain))
	}
	if q.CurrentLocation != nil || q.wants(sh.RefLocation) {
		avps = append(avps, sh.CurrentLocation.Enum(*cmp.Or(q.CurrentLocation, new(int32))))
	}
	for _, tag := range q.DSAITags {
		avps = append(avps, sh.DSAITag.Text(tag))
	}
	if q.Nodes != 0 {
		avps = append(avps, sh.RequestedNodes.Number(q.Nodes))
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
	if !fitsXML(change.Service) { // the data would be stored under another name
		return nil, fmt.Errorf("the service name %q has a character that XML cannot carry", change.Service)
	}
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
		for _, e := range stored.All("RepositoryData") {
			if last := e.Repository(); last.Service == change.Service && last.Data != nil {
				item.Sequence = sh.NextSequence(last.Sequence)
			}
		}
	}
	return c.Write(ctx, q, item.Element())
}

func fitsXML(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool {
		return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xfffe || r == 0xffff
	})
}

// Write is Sh-Update of any data. The element holds its own keys, so only the query's user and
// references are sent.
func (c *Client) Write(ctx context.Context, q Query, e sh.Element) (*diam.Message, error) {
	q = Query{User: q.User, UserName: q.UserName, References: q.References}
	return c.transact(ctx, sh.Update, q.User, append(q.avps(), sh.Data{e}.AVP()))
}
