package front

import "log/slog"

// checkAuthorization leaves a bearer token to the service if the server has no issuer.
func (r *Request) checkAuthorization(hasOwnUsers bool) {
	s := r.server
	token, hasToken := bearerToken(r.HTTP)
	r.IsBearer = hasToken && s.Tokens != nil
	if r.IsBearer {
		r.Presented = s.Accounts.bearer(s.Tokens, token)
	} else if !hasOwnUsers && s.Accounts.Count() > 0 {
		r.Presented = s.Accounts.basic(r.HTTP, s.service.Credentials)
	}
}

// Accept makes a caller the request's, or gives its refusal.
func (r *Request) Accept(caller Caller) *Refusal {
	r.User = caller.Account
	r.Claims = caller.Claims
	if caller.Wrong {
		// The name is left out: a mistyped one is often a password.
		r.Log(slog.LevelWarn, "authentication failed", slog.String("remote_ip", r.server.Proxies.Client(r.HTTP).String()))
		r.server.Accounts.brakeFor(nil).Apply(r.HTTP.Context())
	}
	return caller.Refusal
}

// CallerID names the partner whose replay keys, payments and reservations the call uses.
func (r *Request) CallerID() string {
	switch {
	case r.User != nil:
		return r.User.scope()
	case r.server.AnonymousID != nil:
		return *r.server.AnonymousID
	}
	return ""
}

// Admit holds the caller to its limits, until Leave. hasOwnUsers is as for ReadBody.
func (r *Request) Admit(hasOwnUsers bool) *Refusal {
	if r.User == nil {
		return nil
	}
	if refusal := r.User.admit(r.server.shares[r.engine], hasOwnUsers || r.server.Accounts.Count() > 1); refusal != nil {
		r.server.Accounts.brakeFor(r.User).Apply(r.HTTP.Context())
		return refusal
	}
	r.isAdmitted = true
	r.server.metrics.userInFlight.WithLabelValues(r.userLabel()).Inc()
	return nil
}

// Leave comes as soon as the call has its reply, whether or not it was admitted.
func (r *Request) Leave() {
	defer r.yield() // so that responses go out back to back, which costs the kernel far fewer wake-ups
	if r.isAdmitted {
		r.User.leave(r.server.shares[r.engine])
		r.server.metrics.userInFlight.WithLabelValues(r.userLabel()).Dec()
	}
}

func (r *Request) userLabel() string {
	if r.User.Listed {
		return r.User.Name
	}
	return r.server.metrics.unlisted.Admit(r.User.Name)
}
