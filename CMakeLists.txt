cmake_minimum_required(VERSION 3.20)
project(robokin_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(sensor_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Jacobian.msg
  msg/LinkTwists.msg
  msg/ServoStatus.msg
  srv/GetJacobian.srv
  DEPENDENCIES geometry_msgs sensor_msgs std_msgs
)
include(cmake/mend_wheel_targets.cmake)

install(DIRECTORY config launch resource DESTINATION share/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE)

# Without this module Python runs the tapes. It takes no flag that ties it to this processor or
# changes its arithmetic, and it is optimised whatever the build type, which colcon leaves empty.
find_package(Python3 COMPONENTS Interpreter Development.Module NumPy)
if(Python3_FOUND AND CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
  Python3_add_library(_native MODULE WITH_SOABI robokin_ros/kinematics/codegen/native.c)
  target_link_libraries(_native PRIVATE Python3::NumPy m)
  target_compile_options(_native PRIVATE -O3 -fno-fast-math -Wall)
  install(TARGETS _native DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}")
endif()

foreach(command robokin robokin_node robokin_servo robokin_sim)
  set(script "${CMAKE_CURRENT_BINARY_DIR}/commands/${command}")
  configure_file(cmake/command.py.in "${script}" @ONLY
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE
    GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${script}" DESTINATION lib/${PROJECT_NAME})
  if(NOT SKBUILD)  # pip writes its own, from setup.py's entry points
    install(PROGRAMS "${script}" DESTINATION bin)
  endif()
endforeach()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test TIMEOUT 1800 WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# The sources join rosidl's Python package of this name. They come last, to replace its empty
# __init__.py, which newer releases install in ament_package().
install(DIRECTORY robokin_ros DESTINATION "${PYTHON_INSTALL_DIR}"
  PATTERN __pycache__ EXCLUDE PATTERN "*.c" EXCLUDE)
# A copy inside the Python package lets the library find its bundled robots without ROS.
install(DIRECTORY resource DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}")
