//! The saddle point of a shared budget, against an agent that pays a penalty.
//!
//! Each search ends with a policy's guaranteed value and a choice of nature's that holds the agent to about
//! that value. One that does not get there returns `None`, and the general searches take over.

mod knapsack;
pub(in crate::uncertainty) mod l1;
pub(in crate::uncertainty) mod smooth;
