package admin

import (
	"context"
	"net"
	"net/http"
	"os/user"
	"strconv"
	"sync"

	"dra/internal/config"
)

// A caller is who makes a call. The zero value may do nothing.
type caller struct {
	name string
	role config.Role
}

type callerKey struct{}

func withCaller(ctx context.Context, c caller) context.Context {
	return context.WithValue(ctx, callerKey{}, c)
}

func callerOf(r *http.Request) caller {
	c, _ := r.Context().Value(callerKey{}).(caller)
	return c
}

// CallerName returns who makes a call: the API client's name, or else the local user's.
func CallerName(r *http.Request) string { return callerOf(r).name }

// Local is the option of [Serve] for the admin socket. Whoever can open that may do everything.
func Local(s *http.Server) {
	s.ConnContext = func(ctx context.Context, c net.Conn) context.Context {
		return withCaller(ctx, caller{userName(peerUID(c)), config.Operate})
	}
}

// userNames saves a look-up, perhaps in a directory service, for each connection. Only the socket's
// owner and root get into it.
var userNames sync.Map

func userName(uid int) string {
	if name, ok := userNames.Load(uid); ok {
		return name.(string)
	}
	name := "uid " + strconv.Itoa(uid)
	if u, err := user.LookupId(strconv.Itoa(uid)); err == nil {
		name = u.Username
	}
	userNames.Store(uid, name)
	return name
}
