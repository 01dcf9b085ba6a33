// Eigen: deep templates that only inlining makes fast, and SSE vectors of floats and doubles.
#include <Eigen/Dense>
#include <cstdio>

int main() {
  const int side = 220;
  Eigen::MatrixXd a = Eigen::MatrixXd::NullaryExpr(side, side, [](Eigen::Index i, Eigen::Index j) {
    return (i * 7 + j * j * 3) % 23 / 8.0 + (i == j) * 50;
  });
  Eigen::VectorXd b = Eigen::VectorXd::LinSpaced(side, 0, 1);
  double total = 0;
  for (int round = 0; round < 20; round++) total += (a * a.transpose()).partialPivLu().solve(b * round).norm();
  Eigen::Affine3f step(Eigen::AngleAxisf(0.001f, Eigen::Vector3f(1, 2, 2) / 3));
  Eigen::Matrix4f pose = Eigen::Matrix4f::Identity();
  for (int i = 0; i < 8000000; i++) pose = (step.matrix() * pose).cwiseMin(1.0f);
  Eigen::ArrayXf wave = Eigen::ArrayXf::LinSpaced(4096, 0, 3);
  float energy = 0;
  for (int i = 0; i < 2000; i++) energy += (wave.exp() * (wave + i).sqrt()).maxCoeff();
  std::printf("%.6f %.2f %.0f\n", total, pose.norm(), energy);
}
