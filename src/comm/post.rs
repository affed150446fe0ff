//! Messages to ranks that do not know who will write to them.
