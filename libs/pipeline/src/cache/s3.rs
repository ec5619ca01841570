//! An S3 client that is configured by the `AWS_` variables, reports progress, and backs off.

use std::ffi::OsString;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

use bakehouse_tool::{Error, Result};
use http_body_util::BodyExt;
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey, AwsCredential};
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpRequest, HttpResponse, HttpResponseBody, HttpService,
    ReqwestConnector,
};
use object_store::{ClientOptions, RetryConfig, StaticCredentialProvider};
use reqwest::{StatusCode, Url};

use super::traffic::Traffic;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(20);

pub fn open(bucket: &str, uses_machine_role: bool, traffic: &Arc<Traffic>) -> Result<AmazonS3> {
    // This fails only if there is a provider already.
    #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds in seconds")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    // These retries are for lost connections. `Traffic` enforces the timeout.
    let retry = RetryConfig { max_retries: 2, retry_timeout: Duration::MAX, ..Default::default() };
    guarded(configured(std::env::vars_os())?, uses_machine_role)
        .with_bucket_name(bucket)
        .with_retry(retry)
        .with_http_connector(Connector(traffic.clone()))
        .build()
        .map_err(Error::new)
}

/// object_store panics on a value that does not fit in a header or a URL, so each is checked here.
fn configured(variables: impl Iterator<Item = (OsString, OsString)>) -> Result<AmazonS3Builder> {
    let mut builder = AmazonS3Builder::new();
    for (name, value) in variables {
        let name = name.to_string_lossy();
        let key =
            name.starts_with("AWS_").then(|| name.to_ascii_lowercase().parse().ok()).flatten();
        // CI sets a missing secret to the empty string.
        let Some(key) = key.filter(|_| !value.is_empty()) else { continue };
        let checked =
            value.to_str().ok_or("is not text").and_then(|it| check(key, it).map(|()| it));
        // The value may be a secret, so it is not shown.
        builder =
            builder.with_config(key, checked.map_err(|why| Error::new(format!("{name} {why}")))?);
    }
    Ok(builder)
}

fn check(key: AmazonS3ConfigKey, value: &str) -> Result<(), &'static str> {
    use AmazonS3ConfigKey as Key;
    let is_word = value.bytes().all(|byte| byte.is_ascii_graphic());
    match key {
        _ if value.contains(['\n', '\r']) => Err("has a line break in it"),
        _ if value.contains(char::is_control) => Err("has a control character in it"),
        Key::Endpoint
        | Key::S3Endpoint
        | Key::StsEndpoint
        | Key::MetadataEndpoint
        | Key::ContainerCredentialsFullUri => {
            if !value.starts_with("http://") && !value.starts_with("https://") {
                return Err("must start with https:// or http://");
            }
            let is_plain =
                value.bytes().all(|it| it.is_ascii_alphanumeric() || b"-._~:/@%[]".contains(&it));
            (is_plain && Url::parse(value).is_ok()).then_some(()).ok_or("is not a URL")
        }
        Key::Region | Key::DefaultRegion => {
            let is_name =
                value.bytes().all(|it| it.is_ascii_alphanumeric() || b"-_.".contains(&it));
            is_name.then_some(()).ok_or("is not the name of a region, such as eu-west-1")
        }
        Key::AccessKeyId | Key::Token | Key::ContainerCredentialsRelativeUri if !is_word => {
            Err("has a space, or a character that is not ASCII, in it")
        }
        _ => Ok(()),
    }
}

/// With no keys, object_store would ask the cloud's metadata address, so requests go unsigned.
fn guarded(mut builder: AmazonS3Builder, uses_machine_role: bool) -> AmazonS3Builder {
    use AmazonS3ConfigKey::{AccessKeyId, Endpoint, S3Endpoint, SecretAccessKey};
    let value = |key| builder.get_config_value(&key).unwrap_or_default();
    let has_keys = !value(AccessKeyId).is_empty() || !value(SecretAccessKey).is_empty();
    if [Endpoint, S3Endpoint].into_iter().any(|key| value(key).starts_with("http://")) {
        builder = builder.with_allow_http(true);
    }
    if has_keys || uses_machine_role {
        return builder;
    }
    let nobody = AwsCredential { key_id: String::new(), secret_key: String::new(), token: None };
    builder
        .with_skip_signature(true)
        .with_credentials(Arc::new(StaticCredentialProvider::new(nobody)))
}

#[derive(Debug)]
struct Connector(Arc<Traffic>);

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        // The default limit of 30 s for a whole request would cut off a slow transfer.
        let options = options.clone().with_timeout_disabled().with_connect_timeout_disabled();
        let client = ReqwestConnector::default().connect(&options)?;
        Ok(HttpClient::new(Service { client, traffic: self.0.clone() }))
    }
}

#[derive(Debug)]
struct Service {
    client: HttpClient,
    traffic: Arc<Traffic>,
}

#[async_trait::async_trait]
impl HttpService for Service {
    /// Retries a request while the server throttles it. The caller's timeout ends the loop.
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let (mut pause, longest) = (FIRST_PAUSE, LONGEST_PAUSE.min(self.traffic.timeout / 4));
        loop {
            let response = self.client.execute(request.clone()).await?;
            let status = response.status();
            if ![StatusCode::SERVICE_UNAVAILABLE, StatusCode::TOO_MANY_REQUESTS].contains(&status) {
                let traffic = self.traffic.clone();
                let mut total = 0;
                traffic.note_progress();
                return Ok(response.map(|body| {
                    HttpResponseBody::new(body.map_frame(move |frame| {
                        total += frame.data_ref().map_or(0, |data| data.len() as u64);
                        traffic.note_data(total);
                        frame
                    }))
                }));
            }
            self.traffic.note_throttling();
            // Add jitter, so that the retries do not all arrive together.
            let share = RandomState::new().hash_one(()) as f64 / u64::MAX as f64;
            tokio::time::sleep(pause.min(longest).mul_f64(0.5 + share / 2.0)).await;
            pause = longest.min(2 * pause);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_variable_is_named_and_its_value_is_not_shown() {
        let error = |name: &str, value: &str| {
            configured([(name.into(), value.into())].into_iter()).err().map(|it| it.to_string())
        };
        for (name, value) in [
            ("AWS_SESSION_TOKEN", "secret\n"),
            ("AWS_SECRET_ACCESS_KEY", "secret\r"),
            ("AWS_ACCESS_KEY_ID", "secret\u{a0}"),
            ("AWS_REGION", "secret west"),
            ("AWS_ENDPOINT_URL", "secret.example:9000"),
            ("AWS_ENDPOINT_URL_S3", "http://secret example"),
            ("AWS_ENDPOINT", "https://secret:port"),
        ] {
            let error = error(name, value).unwrap_or_else(|| panic!("{name} passes"));
            assert!(error.starts_with(name) && !error.contains("secret"), "{error}");
        }
        for (name, value) in [
            ("AWS_ENDPOINT_URL", ""),
            ("AWS_ENDPOINT_URL", "http://[::1]:9000/s3"),
            ("AWS_PAGER", "\n"),
        ] {
            assert_eq!(error(name, value), None);
        }
    }

    #[test]
    fn requests_are_signed_only_with_keys_or_on_request() {
        let is_signed = |builder, uses_machine_role| {
            let skips = guarded(builder, uses_machine_role)
                .get_config_value(&AmazonS3ConfigKey::SkipSignature);
            skips.as_deref() != Some("true")
        };
        assert!(!is_signed(AmazonS3Builder::new(), false));
        assert!(is_signed(AmazonS3Builder::new(), true));
        assert!(is_signed(AmazonS3Builder::new().with_access_key_id("id"), false));
    }
}
