package mirror

import (
	"context"
	"errors"
)

// The reasons not to be ready.
var (
	errSilent     = errors.New("the database does not answer")
	errUnwritable = errors.New("the database does not take commits")
	errLoading    = errors.New("the tags are still loading")
	// errRewound lasts until a restart. The database will give the numbers of the lost
	// tags to new ones, and a lost tag that is still in memory would then pass for another.
	errRewound = errors.New("the database has lost tags that this process has loaded, " +
		"as after a restore or a failover to a standby that lagged: restart it")
)

// NotReady says why the portal cannot decide on tags, or is nil.
func (m *Mirror) NotReady() error {
	pollErr := m.Latest().Err
	switch {
	case errors.Is(pollErr, errRewound):
		return errRewound
	case pollErr != nil:
		return errSilent
	case m.unwritable.Load():
		return errUnwritable
	case !m.loaded.Load():
		return errLoading
	}
	return nil
}

// Ready reports whether the database works and the tags are loaded.
func (m *Mirror) Ready() bool { return m.NotReady() == nil }

// AwaitReady returns nil once the mirror is ready, or else the error of the context.
func (m *Mirror) AwaitReady(ctx context.Context) error {
	snapshot := m.Latest()
	for !m.Ready() {
		next, err := m.After(ctx, snapshot)
		if err != nil {
			return err
		}
		snapshot = next
	}
	return nil
}
