//! What each call of the API takes. A call that is not listed is for administrators only.

use std::{collections::HashMap, sync::LazyLock};

use prost::Message;
use seinhuis_proto::{json::POOL, v1};
use seinhuis_runtime::{Request, Version};
use tonic::Status;

use super::{Rights, Role, rights::At};
use crate::hub::Hub;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Need {
    Watch,
    /// Its service holds each move and claim against the rights, in the job that carries it out.
    EachMove,
    /// The posts that it hands over or takes back.
    NamedPosts,
    /// A post of the station, or all of them if it hands them over.
    Route,
    /// A post of the station.
    SomePost,
    /// The role `field` at the station.
    Field,
    /// The role `field` at any station.
    SomeField,
    Administer,
}

const API: &[(&str, Need)] = &[
    ("AdminService/ResetStation", Need::Administer),
    ("FieldService/Attach", Need::EachMove),
    ("GuideService/CancelRoute", Need::SomePost),
    ("GuideService/FindWay", Need::Watch),
    ("GuideService/RequestRoute", Need::Route),
    ("GuideService/SetAutomatic", Need::NamedPosts),
    ("LayoutService/Serve", Need::SomeField),
    ("LayoutService/SetUp", Need::Administer),
    ("LogService/ExportLog", Need::Watch),
    ("LogService/ReadLog", Need::Watch),
    ("StationService/DescribeStation", Need::Watch),
    ("StationService/Explain", Need::Watch),
    ("StationService/GetState", Need::Watch),
    ("StationService/ListStations", Need::Watch),
    ("StationService/MakeMove", Need::EachMove),
    ("StationService/Watch", Need::Watch),
    ("TrafficService/AddTrain", Need::Field),
    ("TrafficService/GetTraffic", Need::Watch),
    ("TrafficService/OrderTrain", Need::Field),
    ("TrafficService/SetNeighbour", Need::Field),
    ("TrafficService/SetPace", Need::Field),
];

/// The services that gRPC defines, and whether requests and responses are streams.
const STANDARD: &[(&str, bool, bool)] = &[
    ("/grpc.health.v1.Health/Check", false, false),
    ("/grpc.health.v1.Health/Watch", false, true),
    ("/grpc.reflection.v1.ServerReflection/ServerReflectionInfo", true, true),
    ("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", true, true),
];

#[derive(Clone, Copy)]
pub(super) struct Method {
    pub(super) need: Need,
    pub(super) streams_in: bool,
    pub(super) streams_out: bool,
}

static METHODS: LazyLock<HashMap<String, Method>> = LazyLock::new(|| {
    let mut methods = HashMap::new();
    for &(path, streams_in, streams_out) in STANDARD {
        methods.insert(path.to_owned(), Method { need: Need::Watch, streams_in, streams_out });
    }
    for service in POOL.services() {
        for method in service.methods() {
            let name = format!("{}/{}", service.name(), method.name());
            let Some(&(_, need)) = API.iter().find(|(each, _)| *each == name) else { continue };
            let (streams_in, streams_out) =
                (method.is_client_streaming(), method.is_server_streaming());
            let path = format!("/{}/{}", service.full_name(), method.name());
            methods.insert(path, Method { need, streams_in, streams_out });
        }
    }
    methods
});

impl Method {
    pub(super) fn at(path: &str) -> Self {
        let unlisted = Self { need: Need::Administer, streams_in: true, streams_out: true };
        METHODS.get(path).copied().unwrap_or(unlisted)
    }
}

/// How every request that is checked here begins.
#[derive(Message)]
struct ForStation {
    #[prost(string, tag = "1")]
    station: String,
}

impl Need {
    /// Refuses whoever can never make this call, before the request is read.
    pub(super) fn check_role(self, rights: &Rights) -> Result<(), Status> {
        let (is_allowed, role) = match self {
            Self::Watch => return Ok(()),
            Self::EachMove => {
                (rights.has(Role::Work) || rights.has(Role::Field), "`work` or `field`")
            }
            Self::NamedPosts | Self::Route | Self::SomePost => (rights.has(Role::Work), "`work`"),
            Self::Field | Self::SomeField => (rights.has(Role::Field), "`field`"),
            Self::Administer => (rights.has(Role::Administer), "`administer`"),
        };
        is_allowed.then_some(()).ok_or_else(|| {
            let may = rights.summary();
            Status::permission_denied(format!("this takes the role {role}; this token has: {may}"))
        })
    }

    /// Holds the one message of a request against the station and posts of the rights.
    pub(super) async fn check_request(
        self,
        rights: &Rights,
        message: &[u8],
        hub: &Hub,
    ) -> Result<(), Status> {
        if matches!(self, Self::Watch | Self::EachMove | Self::SomeField)
            || rights.has(Role::Administer)
        {
            return Ok(());
        }
        let ForStation { station } = decode(message)?;
        let Version { model, .. } = hub.read(&station, Request::Version).await?;
        let at = |language| -> At<'_> { rights.at(&station, &model, language) };
        match self {
            Self::NamedPosts => {
                let v1::SetAutomaticRequest { posts, language, .. } = decode(message)?;
                if posts.is_empty() {
                    at(language).every_post()?;
                }
                posts.iter().try_for_each(|post| at(language).post(post))
            }
            Self::Route => match decode(message)? {
                v1::RequestRouteRequest { hand_over: true, language, .. } => {
                    at(language).every_post()
                }
                v1::RequestRouteRequest { language, .. } => at(language).some_post(),
            },
            Self::SomePost => at(0).some_post(),
            Self::Field => at(0).field(),
            Self::Watch | Self::EachMove | Self::SomeField | Self::Administer => {
                self.check_role(rights)
            }
        }
    }
}

fn decode<M: Message + Default>(message: &[u8]) -> Result<M, Status> {
    M::decode(message).map_err(|error| Status::invalid_argument(error.to_string()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_method_has_a_role_that_can_be_checked() {
        let mut count = 0;
        for service in POOL.services() {
            for method in service.methods() {
                let path = format!("/{}/{}", service.full_name(), method.name());
                let listed = METHODS.get(&path).unwrap_or_else(|| panic!("add {path} to `API`"));
                let input = method.input();
                let is_for_station = !listed.streams_in
                    && input.get_field(1).is_some_and(|it| it.name() == "station");
                let can_be_checked = match listed.need {
                    Need::Watch | Need::SomeField | Need::Administer => true,
                    Need::EachMove => ["MakeMoveRequest", "AttachRequest"].contains(&input.name()),
                    Need::NamedPosts => is_for_station && input.name() == "SetAutomaticRequest",
                    Need::Route => is_for_station && input.name() == "RequestRouteRequest",
                    Need::SomePost | Need::Field => is_for_station,
                };
                assert!(can_be_checked, "{path}");
                count += 1;
            }
        }
        assert_eq!(count, API.len(), "`API` lists a method that is not there");
    }

    #[test]
    fn what_is_not_listed_is_for_administrators() {
        for path in ["/seinhuis.v1.StationService/New", "/seinhuis.v1.StationService/Watch/", "/"] {
            assert_eq!(Method::at(path).need, Need::Administer);
        }
    }
}
