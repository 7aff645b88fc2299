package routing_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"dra/internal/wire"
	"dra/loadctl"
	"dra/routing"
	"dra/slf"
)

// index is a resolver in which a value is the name of its own pool, or of an error.
type index struct{ asked []slf.Source }

func (x *index) Resolve(source slf.Source, value []byte) (string, error) {
	x.asked = append(x.asked, source)
	return string(value), map[string]error{"miss": slf.ErrNotFound, "empty": slf.ErrEmpty, "damaged": errors.New("damaged")}[string(value)]
}

func rules() routing.Rules {
	return routing.Rules{
		Host: "dra.test", Realms: []string{"ims.test"},
		Pools: []routing.Pool{
			{Name: "east", Members: []routing.Member{{Host: "hss1", Weight: 1}, {Host: "hss2", Weight: 1, Tier: 1}}},
			{Name: "west", Members: []routing.Member{{Host: "hss3", Weight: 1}}},
		},
		Routes: []routing.Route{{Realm: "*.partner", Application: 7, Pool: "east"}, {Realm: "*.partner", Pool: "west"}},
	}
}

func Example() {
	table := routing.New(rules())
	decision := table.Decide(&routing.Request{Application: 16777251, Command: 318, UserName: []byte("east")}, &index{})

	var order routing.Candidates
	for i := range decision.Pool.Members {
		order.Add(&decision.Pool.Members[i], routing.Ready, loadctl.Unknown)
	}
	random := rand.New(rand.NewPCG(1, 2))
	fmt.Println(decision.Pool.Name, order.Next(random).Host, order.Next(random).Host)
	// Output: east hss1 hss2
}

func TestShTriesItsIdentitiesInOrderUntilOneHits(t *testing.T) {
	miss, x := []byte("miss"), &index{}
	d := routing.New(rules()).Decide(&routing.Request{
		Application: wire.AppSh, HasUserIdentity: true, WildcardedPublicIdentity: miss, WildcardedIMPU: miss,
		PublicIdentity: miss, MSISDN: []byte("west"), UserName: []byte("east"),
	}, x)
	if want := []slf.Source{slf.WildcardedIdentity, slf.WildcardedIdentity, slf.PublicIdentity, slf.MSISDN}; d.PoolName != "west" || !slices.Equal(x.asked, want) {
		t.Errorf("pool %q after trying %v", d.PoolName, x.asked)
	}
}

func TestDefaultPoolTakesUnknownUsersButNoGuesses(t *testing.T) {
	for _, c := range []struct {
		user, defaultPool string
		want              routing.Outcome
	}{
		{"miss", "", routing.UnknownUser}, {"miss", "west", routing.ToSubscriber},
		{"empty", "", routing.NoIndex}, {"empty", "west", routing.ToSubscriber},
		{"damaged", "west", routing.NoIndex}, {"north", "west", routing.UnknownPool},
	} {
		r := rules()
		r.DefaultPool = c.defaultPool
		if d := routing.New(r).Decide(&routing.Request{Application: wire.AppS6a, UserName: []byte(c.user)}, &index{}); d.Outcome != c.want {
			t.Errorf("%+v: got %v", c, d.Outcome)
		}
	}
}

func TestFirstMatchingRouteWins(t *testing.T) {
	for application, want := range map[uint32]string{7: "east", 8: "west", wire.AppSh: "west"} {
		d := routing.New(rules()).Decide(&routing.Request{Application: application, DestinationRealm: []byte("A.Partner")}, nil)
		if d.Outcome != routing.ToNextHop || d.Pool.Name != want {
			t.Errorf("application %d: %+v", application, d)
		}
	}
}

func TestCandidatesGoByRankThenTierThenWeight(t *testing.T) {
	random, heavyFirst := rand.New(rand.NewPCG(1, 2)), 0
	var c routing.Candidates
	for range 4000 {
		c.Add(&routing.Member{Host: "down", Weight: 9}, routing.Down, loadctl.Unknown)
		c.Add(&routing.Member{Host: "standby", Weight: 9, Tier: 1}, routing.Ready, loadctl.Unknown)
		c.Add(&routing.Member{Host: "light", Weight: 1}, routing.Ready, loadctl.Unknown)
		c.Add(&routing.Member{Host: "doubtful", Weight: 9}, routing.Doubtful, loadctl.Unknown)
		c.Add(&routing.Member{Host: "heavy", Weight: 3}, routing.Ready, loadctl.Unknown)
		var order []string
		for m := c.Next(random); m != nil; m = c.Next(random) {
			order = append(order, m.Host)
		}
		if !slices.Equal(order[2:], []string{"standby", "doubtful", "down"}) {
			t.Fatal(order)
		}
		if order[0] == "heavy" {
			heavyFirst++
		}
	}
	if heavyFirst < 2900 || heavyFirst > 3100 {
		t.Errorf("weight 3 came before weight 1 in %d of 4000", heavyFirst)
	}
}

func TestVerifyLeavesStrangersInOtherRealmsToTheirNamedHost(t *testing.T) {
	r := rules()
	r.DefaultPool = "east"
	for realm, want := range map[string]routing.Outcome{"ims.test": routing.ToSubscriber, "a.partner": routing.ToNamedHost} {
		request := routing.Request{Application: wire.AppS6a, UserName: []byte("miss"), DestinationHost: []byte("hss3"), DestinationRealm: []byte(realm), Verify: true}
		if d := routing.New(r).Decide(&request, &index{}); d.Outcome != want {
			t.Errorf("%s: %+v", realm, d)
		}
	}
}
